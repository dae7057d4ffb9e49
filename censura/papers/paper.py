"""What is known of a paper: its spec files, its printed figures and the causes of its errors."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from censura.models.families import builtin as families
from censura.models.spelling import choose

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Paper:
    """An entry of ``papers.toml``. A paper is named after its family."""

    name: str
    studies: list[str]
    quick: dict[str, Any]
    remarks: list[str]
    slow: list[str] = field(default_factory=list)
    causes: list[dict[str, Any]] = field(default_factory=list)

    def spec_file(self, study: str) -> Path:
        """Return the spec file of one of the paper's `studies`."""
        return FOLDER / (f"{self.name}-{study}.toml" if study else f"{self.name}.toml")

    def printed(self, part: str) -> pd.DataFrame:
        """Return the figures for ``real-data`` or ``simulation``, as text that keeps the digits."""
        path = FOLDER / f"{self.name}-{part}.csv"
        return pd.read_csv(path, dtype=str, na_filter=False) if path.exists() else pd.DataFrame()

    def cause(self, figure: dict[str, Any]) -> str:
        """Return the known reason why a figure does not agree, or the empty string."""
        for cause in self.causes:
            if all(figure[key] in values for key, values in cause.items() if key != "reason"):
                return cause["reason"]
        return ""


@cache
def papers() -> dict[str, Paper]:
    """Return the papers by name."""
    entries = tomllib.loads((FOLDER / "papers.toml").read_text(encoding="utf-8"))
    return {name: Paper(name, **entry) for name, entry in entries.items()}


def find_paper(name: str) -> Paper:
    """Look a paper up by any spelling of its family."""
    spellings = {
        spelling: paper
        for paper in papers().values()
        for spelling in (paper.name, *families.family(paper.name).aliases)
    }
    return choose("paper", name, spellings)
