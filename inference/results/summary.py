"""How a posterior's Bayes estimates are printed, with their spread."""

from typing import TYPE_CHECKING

from censura.inference.display import Footnotes, Section, figures

if TYPE_CHECKING:
    import pandas as pd

# These suit a quantity of any sign and in any unit.
DEFAULT_LOSSES = ("squared", "absolute")
BASELINES = ("lindley", "tierney-kadane")
_INTERVAL_NAMES = {"hpd": "highest-density (HPD)", "equal-tail": "equal-tailed"}
_NO_SD = "A missing sd is infinite, or rests on too far a tail to compute; go by the interval."


def posterior_cells(
    table: "pd.DataFrame", error_name: str, level: float
) -> tuple["pd.DataFrame", tuple[str, ...]]:
    """Write estimates with ``sd``, ``lower``, ``upper`` and ``error``, and say what is missing.

    A column that the method cannot fill is left out.
    """
    percent = f"{100 * level:g}%"
    names = {"lower": f"{percent} lower", "upper": f"{percent} upper", "error": error_name}
    empty = [name for name in ("sd", *names) if table[name].isna().all()]
    lacks_sd = (table.sd.isna() & table.lower.notna()).any()
    cells = figures(table).drop(columns=[name for name in empty if name != "sd" or not lacks_sd])
    return cells.rename(columns=names), (_NO_SD,) if lacks_sd else ()


def summary_sections(
    table: "pd.DataFrame", error_name: str, kind: str, level: float
) -> list[Section]:
    """Lay out the table of `GeneralPosterior.summary`."""
    labels = ["quantity", "method", "loss"]
    numbers = table.set_index(labels)[["value", "sd", "lower", "upper", "error"]]
    footnotes, (cells, notes) = Footnotes(), posterior_cells(numbers, error_name, level)
    cells["value"] = list(map(footnotes.mark, cells.value, table.status, table.note))
    ends = f", with the posterior's sd and {_INTERVAL_NAMES[kind]} interval"
    title = "Bayes estimates" + ends * bool(table.lower.notna().any())
    return [Section(title, (), cells, (*footnotes.notes, *notes))]
