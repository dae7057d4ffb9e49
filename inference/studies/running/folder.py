"""A study's folder: its settings and its finished chunks, as JSON files written atomically."""

import json
import logging
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from censura.inference.files import Output, check_destination, write_new, write_whole
from censura.inference.studies.running.chunks import Chunk, chunks
from censura.inference.studies.running.workers import compute
from censura.inference.studies.spec import Spec
from censura.inference.studies.tally import SERIES, Row, Tallies, Tally
from censura.models.arrays import Array
from censura.models.errors import CensuraError, InputError, shown

# Raise it with any change to the files, the chunks or their random numbers.
# Format 1 lacks the digest of the user's code in each chunk, and the setting `check_default`.
FORMAT = 2
MANIFEST = "study.json"
EXPORTS: dict[str, Output] = {
    "estimates.csv": "the CSV table",
    "intervals.csv": "the CSV table",
    "risks.csv": "the CSV table",
    "tables.md": "the Markdown tables",
    "tables.tex": "the LaTeX tables",
}
_UNTOUCHED = "Nothing was changed; choose another folder"


def _strict(values: Array) -> list[float | str]:
    """JSON has no infinity and no NaN, so those are written as text."""
    return [value if math.isfinite(value) else str(value) for value in values.tolist()]


def _tally(entry: dict[str, Any], size: int) -> Tally:
    counts = [int(entry[name]) for name in ("count", "failed", "unreliable")]
    total, spread = (np.array(entry[name], dtype=float) for name in ("total", "spread"))
    if counts[0] + counts[1] != size or {total.shape, spread.shape} != {
        (len(SERIES[entry["table"]]),)
    }:
        raise ValueError("the row does not hold this chunk's sums")
    return Tally(counts[0], counts[1], counts[2], total, spread, str(entry["note"]))


def _alike(saved: Tallies, fresh: Tallies) -> bool:
    return saved.rows.keys() == fresh.rows.keys() and all(
        np.allclose(tally.total, fresh.rows[row].total, equal_nan=True)
        for row, tally in saved.rows.items()
    )


@contextmanager
def _creating(folder: Path) -> Iterator[None]:
    """Create a folder and its parents, and remove the new ones if they stay empty on a failure."""
    new = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot create {folder}: {error.strerror}") from error
        yield
    except InputError:
        for path in new:
            with suppress(OSError):
                path.rmdir()
        raise


class Folder:
    """The folder of one study. Nothing is written to it before a chunk has been computed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"out is {shown(path)}; it must be the path of a folder")
        self.path = Path(path).expanduser()
        nearest = next(p for p in (self.path, *self.path.absolute().parents) if os.path.exists(p))
        if not nearest.is_dir():
            raise InputError(f"out is {self.path}, but {nearest} is a file; it must be a folder")
        self._manifest = self._read_manifest()
        # The digests that a saved chunk may have: that of the present code, and None for format 1.
        self._codes: list[str | None] = []
        if self._manifest is None and not os.access(nearest, os.W_OK):
            raise InputError(f"out is {self.path}, but {nearest} cannot be written to")

    def _read_manifest(self) -> dict[str, Any] | None:
        path = self.path / MANIFEST
        # A run that is starting writes its manifest first, so that is looked for last.
        taken = [name for name in ("chunks", *EXPORTS) if os.path.lexists(self.path / name)]
        if not os.path.exists(path):
            if taken:
                raise InputError(
                    f"{self.path} is not a study's folder, since it has no {MANIFEST}, and "
                    f"its {taken[0]} would be overwritten. {_UNTOUCHED}"
                )
            return None
        try:
            manifest = json.loads(path.read_bytes())
            if (found := manifest["format"]) in range(1, FORMAT + 1):
                manifest["fingerprint"] = np.array(manifest["fingerprint"], dtype=float)
                manifest["spec"]["seed"] = int(manifest["spec"]["seed"])
                manifest["spec"].setdefault("check_default", False)
                return manifest
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} cannot be read as a study's settings. {_UNTOUCHED}") from None
        raise InputError(
            f"{path} has format {shown(found)}, and this version of censura reads formats up to "
            f"{FORMAT}. {_UNTOUCHED}, or upgrade censura"
        )

    @property
    def seed(self) -> int | None:
        """The seed of the study that the folder already holds."""
        return None if self._manifest is None else self._manifest["spec"]["seed"]

    @property
    def check_default(self) -> bool:
        """Which default prior the study began with, and so goes on with."""
        return self._manifest is None or bool(self._manifest["spec"]["check_default"])

    def open(self, spec: Spec) -> None:
        """Refuse the folder if it belongs to another study, and set aside chunks of other code."""
        self._codes = [spec.code(), None]
        self._check(spec)
        if self._manifest is None:
            return
        self._exports()
        if spec.own_code and self._manifest["format"] == 1:
            old = (c for c in chunks(spec) if self._saved(c).get("format") == 1 and self.holds(c))
            last = {chunk.truth: chunk for chunk in sorted(old, key=lambda chunk: chunk.size)}
            # These chunks do not say what code made them, so one of each truth is run again.
            if not all(_alike(self.load(chunk), compute(spec, chunk)) for chunk in last.values()):
                self._codes.remove(None)
        if (first := self._saved(next(chunks(spec)))) and first.get("code") not in self._codes:
            logging.getLogger("censura").warning(
                "The chunks in %s came from other code, or from other values that it reads, so "
                "they are computed again.",
                self.path,
            )

    def _check(self, spec: Spec) -> None:
        if self._manifest is None:
            return
        refusal = f"{self.path} belongs to another study:"
        for key, value in spec.describe().items():
            if (theirs := self._manifest["spec"].get(key)) != value:
                raise InputError(
                    f"{refusal} it has {key} = {shown(theirs)}, not {shown(value)}. {_UNTOUCHED}"
                )
        theirs, ours = self._manifest["fingerprint"], spec.fingerprint()
        # Another processor may round the last digits differently.
        if theirs.shape != ours.shape or not np.allclose(theirs, ours, 1e-8, 1e-12, equal_nan=True):
            raise InputError(
                f"{refusal} its family or one of its quantities has the same name but another "
                f"formula. {_UNTOUCHED}"
            )

    def _claim(self, spec: Spec) -> None:
        """Make the folder this study's. Of the runs that try at once, one writes the manifest."""
        manifest = {
            "format": FORMAT,
            "censura": version("censura"),
            "spec": spec.describe(),
            "fingerprint": _strict(spec.fingerprint()),
        }
        text = json.dumps(manifest, indent=1) + "\n"
        if self._read_manifest() is None:
            with _creating(self.path):
                if write_new(self.path / MANIFEST, text, "the study's file"):
                    self._manifest = manifest
                    return
        self._manifest = self._read_manifest()
        self._check(spec)

    def _exports(self) -> list[Path]:
        """Return the exports that are there, and refuse any other file under one of their names."""
        paths = [self.path / name for name in EXPORTS if os.path.exists(self.path / name)]
        for path in paths:
            check_destination(path, EXPORTS[path.name])
        return paths

    @staticmethod
    def _name(chunk: Chunk) -> str:
        return f"chunks/{chunk.cell:03d}-{chunk.start:09d}.json"

    def save(self, spec: Spec, chunk: Chunk, tallies: Tallies) -> None:
        """Keep a finished chunk."""
        if self._manifest is None:
            self._claim(spec)
        rows = [
            row._asdict() | vars(t) | {"total": _strict(t.total), "spread": _strict(t.spread)}
            for row, t in tallies.rows.items()
        ]
        head = {"format": FORMAT, "chunk": chunk._asdict(), "no_failure": tallies.no_failure}
        text = json.dumps(head | {"code": self._codes[0], "rows": rows}) + "\n"
        path = self.path / self._name(chunk)
        with _creating(path.parent):
            write_whole(path, text, "the study's file")
        for export in self._exports():  # they hold the sums of other chunks
            with suppress(OSError):
                export.unlink()

    def _saved(self, chunk: Chunk) -> dict[str, Any]:
        try:
            saved = json.loads((self.path / self._name(chunk)).read_bytes())
            readable = saved["format"] in range(1, FORMAT + 1)
            return saved if readable and saved["chunk"] == chunk._asdict() else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _read(self, chunk: Chunk) -> Tallies | None:
        if (saved := self._saved(chunk)).get("code") not in self._codes:
            return None
        try:
            rows = {
                Row(*(entry[name] for name in Row._fields)): _tally(entry, chunk.size)
                for entry in saved["rows"]
            }
            return Tallies(rows, int(saved["no_failure"]))
        except (ValueError, KeyError, TypeError):
            return None

    def holds(self, chunk: Chunk) -> bool:
        """Tell whether a chunk is finished. One whose file is damaged is not."""
        return self._read(chunk) is not None

    def load(self, chunk: Chunk) -> Tallies:
        """Return a chunk that the folder `holds`."""
        if (tallies := self._read(chunk)) is None:
            path = self.path / self._name(chunk)
            raise CensuraError(f"{path} was removed or changed during the run; run the study again")
        return tallies
