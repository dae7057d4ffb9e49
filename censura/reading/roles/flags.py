"""Read a column of states: which rows are failures, and how that was decided."""

import re

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading import vocabulary as known
from censura.reading.cells import Cell, identity, spelling
from censura.reading.column import Column, listing, preview
from censura.reading.headers import header_words, meaning, says
from censura.reading.options import Options
from censura.reading.roles.assignment import naming_states
from censura.reading.states import (
    censoring_of,
    is_flag,
    is_weak,
    key_of,
    legend,
    outcome,
    stated,
    truth,
)
from censura.reading.vocabulary import words_of

MAX_STATES = 1000  # a column with more different cells is free text or a measurement
_FEW_ROWS = 12  # too few for their cells to repeat

_BRMS = {"-1": "left", "0": "none", "1": "right", "2": "interval"}

type Coding = dict[Cell, bool | None]


def names_states(column: Column) -> bool:
    """Tell whether every filled cell names a state, so that the column needs no header."""
    if censorings(column):
        return True
    if column.numeric or (column.cells[0] != "" and stated(column.cells[0]) is None):
        return False
    if not 0 < len(cells := column.distinct) <= MAX_STATES:
        return False
    states = set(map(stated, cells))
    return None not in states and (len(states) == 2 or not all(map(is_weak, cells)))


def censorings(column: Column) -> dict[Cell, str]:
    """Return the cells that say "left", "interval" or "right", if that is how units are censored.

    It is where every other cell is a state. "Left" alone may be a side, or a unit that left.
    """
    if column.numeric or (not column.repetitive and len(column.cells) > _FEW_ROWS):
        return {}
    kinds = {cell: kind for cell in column.distinct if (kind := censoring_of(cell))}
    others = [stated(cell) for cell in column.distinct if cell not in kinds]
    spelt_out = any(says(str(cell), known.CENSORED) or "zensiert" in str(cell) for cell in kinds)
    headed = says(column.name, known.CENSORING | known.CENSORED)
    found = set(kinds.values())
    certain = spelt_out or headed or "interval" in found or ("right" in found and True in others)
    return kinds if certain and None not in others else {}


def brms_codes(column: Column, certain: bool = False) -> dict[Cell, str]:
    """Return the kind of censoring that each cell names, if the column is coded as brms codes it.

    Unless that is ``certain``, it must show in a -1 beside a 0, or in the word "none".
    """
    codes = {cell: spelling(cell).lower() for cell in column.levels[:MAX_STATES]}
    found = set(codes.values())
    shows = certain or "none" in found or {"-1", "0"} <= found
    fits = shows and found <= {*_BRMS, *_BRMS.values()}
    return {cell: _BRMS.get(code, code) for cell, code in codes.items()} if fits else {}


def kinds_of_censoring(column: Column, role: str, options: Options) -> dict[Cell, str]:
    """Say which cells of a flag mark units that are censored on the left or in an interval."""
    if role == "event":
        return censorings(column.entire)
    coded = options.failure or options.survivor or is_cnsr(column) or key_of(column.name)
    # Databases write -1 for true, so 0 and -1 alone are brms's only under its own header.
    sure = "censored" in options.columns or column.name == "cens" or 1 in column.entire.rough
    bounded = {"time", "upper"} <= set(options.columns)
    return {} if coded or (column.numeric and not sure) else brms_codes(column.entire, bounded)


def may_hold_states(column: Column) -> bool:
    """Tell whether a column is a flag by its header or its cells."""
    kind = legend(column.name) or meaning(column.name)
    if kind in ("failed", "failures", "censored"):
        return column.binary or not column.numeric
    return kind in ("event", "flag") or names_states(column) or is_e(column)


def is_e(column: Column) -> bool:
    """Tell the flag that is headed E beside a time headed T, as in lifelines."""
    if column.name not in ("E", "e") or not column.distinct:
        return False
    return column.binary or all(map(is_flag, column.distinct))


def marks_survivors(column: Column) -> bool:
    """Tell a column of remarks that says "run-out" in some rows, and nothing in the others."""
    words = all(outcome(cell) is False and not is_weak(cell) for cell in column.distinct)
    return words and bool(column.distinct) and says(column.name, known.REMARK)


def is_cnsr(column: Column) -> bool:
    """Tell clinical data's CNSR, which is 0 at an event and numbers the reasons for censoring."""
    return header_words(column.name) == ["cnsr"]


def read_failed(column: Column, role: str, mark: str, options: Options) -> tuple[Array, str]:
    """Return which rows are failures, and the words that say how the states were read."""
    remark = ""
    if options.failure or options.survivor:
        coding = _as_given(column.entire, options)
        rule = f"it is in neither {options.spell('failure')} nor {options.spell('survivor')}"
    elif role == "cause" or options.columns.get("cause", "") == options.columns.get(role):
        coding = {cell: is_cause(cell) for cell in column.levels}
        rule = ""
    else:
        coding, remark = _as_found(column.entire, role, mark, options)
        one, zero = ("failed", "censored") if role == "event" else ("censored", "failed")
        rule = (
            f"it must be 1 ({one}) or 0 ({zero}), true or false, F or S, failed or suspended. "
            f"For other codes or words, say {naming_states(column, options)}. If 0 is a survivor "
            f"and the other codes are causes of failure, say {options.spell('cause', column)}"
        )
        if brms_codes(column.entire):
            rule = f"if it is coded as in brms, say {options.spell('censored', column)} instead"
    column.require("flag", column.each(lambda cell: coding[cell] is not None), rule)
    senses = []
    for failed, noun in ((True, "failure"), (False, "survivor")):
        if cells := [cell for cell in column.levels if coding[cell] == failed]:
            verb = f"is a {noun}" if len(cells) == 1 else f"are {noun}s"
            senses.append(f"{listing(cells).replace(', ', ' / ')} {verb}")
    return column.each(coding.__getitem__), ", ".join(senses) + remark


def is_cause(cell: Cell) -> bool:
    """Tell a cause of failure from a cell that says that there was none."""
    if identity(cell) in known.GAPS | {0.0} or not re.search(r"[\w?]", str(cell)):
        return False
    if "".join(words_of(str(cell))) in known.NO_CAUSE | {"na"} and not re.search(r"\d", str(cell)):
        return False
    return stated(cell) is not False or len(str(cell)) == 1


def _as_given(column: Column, options: Options) -> Coding:
    """Follow failure= and survivor=. Where one is left out, it stands for all the other values."""
    lists = {True: options.failure, False: options.survivor}
    given = {identity(value): failed for failed, values in lists.items() for value in values}
    if both := [value for value in options.failure if not given[identity(value)]]:
        raise InputError(f"{shown(both[0])} is given as a failure and as a survivor")
    coding: Coding = {cell: given.get(identity(cell)) for cell in column.levels}
    if options.failure and options.survivor:
        return coding
    named = bool(options.failure)
    held = set(map(identity, column.levels))
    if absent := [value for value in lists[named] if identity(value) not in held]:
        option = "failure" if named else "survivor"
        raise InputError(f"{option} is {shown(absent[0])}, which is not in {preview(column)}")
    rest = [cell for cell, failed in coding.items() if failed is None]
    for cell in rest:
        # "Deceased" is no survivor because only "dead" was named, nor is a gap beside "alive".
        missing = (
            identity(cell) in known.GAPS and len(rest) > 1 and not says(column.name, known.REMARK)
        )
        if not missing and (stated(cell) != named or is_weak(cell)):
            coding[cell] = not named
    return coding


def _as_found(column: Column, role: str, mark: str, options: Options) -> tuple[Coding, str]:
    values = np.empty(len(column.levels))
    values[column.codes] = np.where(column.numerals.bare, column.numerals.under(mark), np.nan)
    codes, remark = _codes(column, set(values[~np.isnan(values)].tolist()), role, options)
    # Beside T, an F is false and no failure.
    logical = "T" in column.levels or "t" in column.levels
    coding: Coding = {}
    for cell, value in zip(column.levels, values.tolist(), strict=True):
        raised = False if logical and cell in ("F", "f") else truth(cell)
        if value in codes:
            coding[cell] = codes[value]
        else:
            coding[cell] = stated(cell) if raised is None else raised == (role == "event")
    if kinds := kinds_of_censoring(column, role, options):
        coding |= {cell: kind != "right" for cell, kind in kinds.items()}
        remark = ", as brms codes them" * (role == "censored")
    if "" in coding and marks_survivors(column):
        coding[""] = True
    return coding, remark


def _codes(
    column: Column, values: set[float], role: str, options: Options
) -> tuple[dict[float, bool], str]:
    """Say which numbers are failures."""
    key = {float(k): failed for k, failed in key_of(column.name).items() if failed is not None}
    if key and max(values | set(key)) > 1:
        if len(key) == 1 and len(values | set(key)) == 2:
            key = dict.fromkeys(values, not next(iter(key.values()))) | key
        return key, ""
    if role == "censored" and is_cnsr(column):
        return {value: value == 0 for value in values if value >= 0 and value.is_integer()}, ""
    if values != {1, 2}:
        return {1: role == "event", 0: role != "event"}, ""
    words = header_words(column.name)
    status = "status" in words and not set(words) - known.EVENT - {"vital", "survival", "os"}
    if role == "event" and status and not re.search(r"\d", column.name):
        return {1: False, 2: True}, ", as R codes them"
    raise InputError(
        f"{column} holds 1 and 2, and its header does not say which is a failure: 2, as in R "
        f"({options.spell('failure', 2)}), or 1 ({options.spell('failure', 1)}). Say which"
    )
