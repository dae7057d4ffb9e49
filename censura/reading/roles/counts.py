"""Tell the number of units in a row from a serial number, a mass or a test's frequency."""

import numpy as np

from censura.reading.column import Column
from censura.reading.headers import header_words, meaning, says
from censura.reading.roles.assignment import Assignment
from censura.reading.vocabulary import FREQUENCY, MAY_COUNT, NUMBERING

# Counts of units nearly always include small ones; body weights and loads do not.
_SMALL_COUNT = 10
# Fewer rows than this can follow any pattern by chance.
_ENOUGH_ROWS = 6
# Sampling weights that are not whole lie about 1.
_SAMPLING_WEIGHTS = (0.5, 2)


def counts_up(column: Column) -> bool:
    """Tell whether the cells number the rows, with gaps or afresh in each batch."""
    steps = np.diff(column.rough)
    return steps.size >= _ENOUGH_ROWS - 1 and bool(np.mean(steps == 1) > 0.6)


def _is_balanced(column: Column) -> bool:
    """Tell whether each value is about as frequent as any other, as labels and settings are."""
    _, times = np.unique(column.rough, return_counts=True)
    return column.rough.size >= _ENOUGH_ROWS and times.size > 1 and times.min() == times.max()


def is_count(column: Column, table: Assignment) -> bool:
    """Decide on a column of whole numbers that is headed "n", "No." or "number of" something."""
    values, words = column.rough, header_words(column.name)
    varied = 1 < len(column.distinct) < len(column.cells) or 1 in values
    if meaning(column.name) == "number of":
        certain = False
        if values.min() <= _SMALL_COUNT and not counts_up(column):
            table.doubt(column, "was taken for a count", "count", "ignore")
            return True
    elif NUMBERING.issuperset(words):
        # "No." heads a numbering more often than a count, above all in the first column.
        ordered = values.size >= _ENOUGH_ROWS and np.all(np.diff(values) >= 0) and np.ptp(values)
        leading = column is table.columns[0] and words != ["number"]
        like_labels = ordered or _is_balanced(column) or values.min() > _SMALL_COUNT
        like_labels = like_labels or column.serial
        certain = not (like_labels or (leading and np.mean(values == 1) <= 0.5))
    else:
        rising = values.size > _ENOUGH_ROWS and np.all(np.diff(values) >= 0) and np.ptp(values)
        repeated = _is_balanced(column) and len(column.distinct) == values.max() > 3
        certain = not (counts_up(column) or repeated or (rising and column is table.columns[0]))
    # A few counts can be 2, 3 and 1 by chance.
    numbering = column.serial and (values.size >= _ENOUGH_ROWS or np.ptp(np.diff(values)) == 0)
    if certain and varied and not numbering:
        return True
    raise table.undecided(column, "count", "ignore")


def is_frequency_weight(column: Column, table: Assignment) -> bool:
    """Decide on a column that is headed "weight"."""
    values = column.rough
    plural = says(column.name, {"weights", "wts", "gewichte", "gewichtung", "case", "sampling"})
    if not column.whole:
        if plural or _SAMPLING_WEIGHTS[0] < values.mean() < _SAMPLING_WEIGHTS[1]:
            raise table.undecided(column, "count", "ignore")
        return False
    if "removed" in table.roles:
        if plural:
            raise table.undecided(column, "count", "ignore")
        return False
    if plural or (table.flagged and values.min() == 1 and not _is_balanced(column)):
        return True
    if values.min() <= _SMALL_COUNT:
        raise table.undecided(column, "count", "ignore")
    return False


def may_be_count(column: Column) -> bool:
    """Tell whether a header such as "Specimens" or "Batch size" could head these as counts."""
    words = set(header_words(column.name))
    sized = words & {"size", "n"} and words & {"group", "sample", "lot", "batch", "cohort", "fleet"}
    if not ((words and words <= MAY_COUNT) or sized) or not column.whole:
        return False
    return bool(column.rough.min() <= _SMALL_COUNT or sized or column.repetitive)


def question_count(column: Column, table: Assignment) -> None:
    """Doubt a count that its header named, where the cells look like something else."""
    values = column.rough
    if values.size < _ENOUGH_ROWS:
        return
    setting = values.min() > 1 and 3 * len(column.distinct) <= values.size
    if column.serial or (says(column.name, FREQUENCY) and setting and len(column.distinct) <= 3):
        table.doubt(column, "was taken for a count", "count", "ignore")
