"""What a header suggests that its column holds."""

import re
from functools import lru_cache

from censura.reading import vocabulary as known
from censura.reading.cells import Cell
from censura.reading.vocabulary import UNITS, fold, words_of

TIMES = ("time", "measure")

_ROLE_WORDS = known.TIME | known.REMOVED | known.CENSORED | known.FAILED | known.EVENT | known.COUNT
_COUNTING = known.NUMBER | known.COUNT
_FAILING = known.FAILED | known.FAILURES | {"ttf", "failtime", "ausfallzeit", "ausfallzeiten"}
_FAILING |= known.FAILURE_WORDS - {"tot", "break"} | {"event", "exact"}
_SURVIVING = known.SURVIVOR_WORDS - {"operating", "operational"} | {"ok"}
_SURVIVING |= known.SURVIVORS | known.CENSORING | known.FOLLOW_UP
_TIMING = known.TIME | known.MEASURES | set(UNITS)


def known_words(text: str) -> int:
    """Count the header words in some lines, to tell one code page from another."""
    return sum(word in _ROLE_WORDS for line in text.splitlines() for word in words_of(line))


def header_words(name: str) -> list[str]:
    """Return a header's words, without those in brackets."""
    bare = re.sub(r"\([^()]*\)|\[[^][]*\]", " ", name[:200])
    bare = re.sub(r"\b[Nn] ?[°º]", "no ", re.sub(r"(?i)\brun[ _-]?out", "runout", bare))
    return words_of(re.sub(r"#(?=\s*(of|fail|cens|susp|$))", "number ", bare)) or words_of(name)


def says(name: str, words: frozenset[str] | set[str]) -> bool:
    """Tell whether a header has one of these words."""
    return not words.isdisjoint(header_words(name))


@lru_cache(maxsize=1024)
def meaning(name: Cell) -> str:
    """Say what a header suggests that its column holds, or nothing for an unknown header.

    ``measure`` may be a time, ``number`` a count or an index, ``number of`` a count of units or of
    something else, ``weight`` a count or a mass, and ``flag`` has no polarity.
    """
    if not isinstance(name, str):
        return ""
    listed = header_words(name)
    if "risk" in listed or "remaining" in listed:
        return "at risk"
    # "Removed at failure time" is no time, and "Hours at removal" is no removal.
    ends = [k for k, word in enumerate(listed) if k and word in ("at", "after", "before", "per")]
    listed = listed[: min(ends, default=None)]
    words = set(listed)
    symbol = "".join(word for word in listed if word not in UNITS and word != "in")
    if words & known.CUMULATIVE or "date" in words:
        return "other"
    if len(listed) > 1 and listed[0] in known.NUMBER and set(listed[1:]) <= known.OF_UNITS:
        return "count"
    if re.fullmatch(r"(?i)no[ _-](failure|fail|event|death)\??", name) or _is_turned(name):
        return "flag"
    if words & known.TIME or symbol in known.TIME_SYMBOLS:
        return "time"
    if words & {"not", "non", "nicht"}:
        return "flag" if words & (known.CENSORED | known.FAILED | known.REMOVED) else ""
    states = known.EVENT | known.FLAG | known.REMOVED | known.CENSORED - {"running"}
    if words & known.MEASURES and not words & states:
        return "measure"
    return _of_states(listed) or _of_the_rest(listed, name)


def _is_turned(name: str) -> bool:
    """Tell "Active status" and "Status (running)", where 1 may well be a survivor."""
    words, bare = set(words_of(name)), set(header_words(name))
    if not bare & known.EVENT or bare & (known.CENSORED | known.TIME) or words & known.FAILED:
        return False
    well = known.SURVIVOR_WORDS - known.CENSORING | {"active", "service", "working", "missing"}
    return bool(words & well) and not re.search(r"\d|/.*censor", name)


def _of_states(listed: list[str]) -> str:
    words, symbol = set(listed), "".join(listed)
    counted = bool(words & _COUNTING)
    if words & (known.REMOVED - {"scheme"}) and words & known.CODE and not counted:
        return "flag"  # "Reason for removal"
    if words & (known.REMOVED | known.SURVIVORS) or symbol in ("r", "ri", "rj", "rk"):
        return "removed"
    # Under "Failure free" or "Pass/Fail", 1 may well be a survivor.
    opposite = known.NEGATIONS - {"no"} | {"free", "ok", "pass", "passed", "working", "intact"}
    if words & opposite and words & (known.FAILED | known.EVENT) and not counted:
        return "flag"
    if words & known.CENSORED and words & (known.FAILED | {"f"}):
        return "flag"
    if words & (known.CENSORED | {"cnsr"}):
        return "removed" if counted else "censored"
    if words & known.FAILURES or symbol in ("d", "di"):
        return "failures"
    if counted and words & (known.FAILED | {"event"}):
        return "failures"
    if words & known.CENSORING:
        return "removed" if counted else "flag"
    if words & known.FAILED and not words & (known.LABEL | known.CAUSE | {"mode", "type", "code"}):
        return "failed"
    return ""


def _of_the_rest(listed: list[str], name: str) -> str:
    words = set(listed)
    if listed == ["s", "n"]:
        return "label"
    foreign = words - _COUNTING - known.WEIGHT - known.OF_UNITS
    if words & (known.FREQUENCY | known.WEIGHT) and known.OTHER_UNITS & set(words_of(name)):
        return "other"
    if words & known.COUNT:
        if words & known.FREQUENCY and foreign & known.OTHER:
            return "other"  # "Load frequency"
        return "number of" if foreign else "count"
    if words & known.WEIGHT and not foreign - {"sampling", "survey"}:
        return "weight"
    kinds = {"event": known.EVENT, "other": known.OTHER, "flag": known.FLAG, "label": known.LABEL}
    if kind := next((kind for kind, its in kinds.items() if words & its), ""):
        return kind
    if not words & known.NUMBER:
        return ""
    if len(listed) > 1 and listed[-1] in known.NUMBERING and listed[0] != "total":
        return "label"  # "Bearing no."
    return "number of" if foreign else "number"


def side(name: str) -> str:
    """Say whose times a header would name: "failure", "survivor", "removed" or "" for all."""
    words = set(header_words(name))
    failing = bool(words & _FAILING)
    if failing and words & known.NEGATIONS - {"no"}:
        return "survivor"
    if words & _COUNTING and not words & _TIMING:
        return ""
    if words & _SURVIVING or re.search(r"zensier|suspen[sd]|durchlauf", fold(name[:200])):
        return "" if failing else "survivor"
    if words & known.REMOVED:
        return "" if failing else "removed"
    return "failure" if failing or words == {"observed"} else ""


def is_timed(name: str) -> bool:
    """Tell whether a header has a word or a unit of time anywhere, or ends as "Failed at" does."""
    words = words_of(name)
    return words[-1:] in (["at"], ["after"]) or not (_TIMING - {"s", "d", "y"}).isdisjoint(words)


def is_qualified(name: str) -> bool:
    """Tell "Charge time", which may be any time, from "Time" and "Time to failure"."""
    plain = _TIMING | _FAILING | _SURVIVING | known.OF_A_LIFETIME | known.TIME_SYMBOLS
    return any(len(word) > 1 and word not in plain for word in header_words(name))


def limit(name: str) -> str:
    """Say which end of an observation a header names.

    It is "lower", "upper", "last inspected", "entry", "start", "stop", "end" or "".
    """
    listed = set(header_words(name))
    if listed & known.LAST and listed & (known.INSPECTION | {"good", "ok", "working", "negative"}):
        return "last inspected"
    if listed & {"first", "found"} and listed & (known.FAILED | {"bad", "positive"}):
        return "upper" if "to" not in listed else ""
    words = listed - known.OF_A_BOUND - _TIMING or listed & {"min"}
    if words & known.ENTRY:
        others = words - known.ENTRY - {"left", "late", "delayed", "study", "into", "on", "test"}
        return "" if others else "entry"
    interval = "interval" in listed
    for end, its in [
        ("lower", known.LOWER),
        ("upper", known.UPPER),
        ("lower" if interval else "start", known.START),
        ("upper" if interval else "stop", known.STOP),
        ("upper" if interval else "end", known.END),
    ]:
        if words & its and words <= its | known.INSPECTION | {"observation", "state"}:
            return end
    return ""


def is_plain_limit(name: str) -> bool:
    """Tell "lower" from "L", "min" or "to", which mean a bound only as one of a pair."""
    return any(
        len(word) > 3 and word not in _TIMING | {"high", "tmin", "tmax"}
        for word in header_words(name)
    )


def ends_periods(name: str) -> bool:
    """Tell whether failures that are counted beside this time were found at it, not timed."""
    return says(name, known.INSPECTION | {"visit", "interval"})


def unit_in(name: str) -> str:
    """Return the one unit of time that a header names, if any."""
    # Outside brackets "min" is a minimum, and a single letter may be anything.
    bare = [word for word in header_words(name) if word in known.MEASURES and word != "min"]
    bracketed = words_of(" ".join(re.findall(r"[(\[]([^()\[\]]*)", name[:200])))
    units = {
        UNITS[word] for word in (*bare, *bracketed) if word in UNITS and (word != "y" or bracketed)
    }
    return units.pop() if len(units) == 1 else ""


def is_unit(cell: Cell) -> bool:
    """Tell whether a cell could stand in a row of units under the header."""
    text = str(cell)
    if re.fullmatch(r"[(\[] ?[\d.]+ ?[,;] ?[\d.]+ ?[)\]]", text):
        return False  # an interval
    if re.fullmatch(r"\(.*\)|\[.*\]|[-–—#%]*|°[CF]|0/1|1/0|F/S|pcs|units?|count|k?V", text):
        return True
    return fold(text).rstrip(".") in UNITS


def is_total(cell: Cell) -> bool:
    """Tell whether a cell labels a row of sums or means."""
    words = words_of(str(cell))
    return 0 < len(words) <= 2 and words[0] in known.TOTALS
