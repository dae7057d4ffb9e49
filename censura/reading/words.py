"""The words that people write in headers, flags and units."""

import re
import unicodedata
from functools import lru_cache

from censura.reading.grid import Cell


def _fold(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _set(text: str) -> frozenset[str]:
    return frozenset(_fold(text).split())


_UNITS = {
    "hours": "h hr hrs hour std stunden heures horas",
    "minutes": "min mins minute minuten",
    "seconds": "s sec secs second",
    "milliseconds": "ms",
    "days": "d day tage jours días",
    "weeks": "wk wks week",
    "months": "mo month",
    "years": "y yr yrs year",
    "cycles": "cycle cyc zyklen",
    "kilometres": "km kilometers",
    "miles": "mi mile",
    "revolutions": "rev revs",
}
UNITS = {word: unit for unit, words in _UNITS.items() for word in _set(f"{unit} {words}")}

_TIME = _set(
    "time times lifetime lifetimes failtime survtime futime ttf tbf zeit ausfallzeit lebensdauer "
    "temps durée tiempo tempo tijd czas čas tid время 时间 時間 寿命 시간"
)
_TIME_SYMBOLS = _set("x t xi ti ximn timn")
_MEASURES = _set("life age duration mileage distance runtime dauer survival remission y yi") | {
    word for word in UNITS if len(word) > 2
}
_REMOVED = _set(
    "removed removal removals remove withdrawn withdrawal withdrawals withdraw withdrew dropouts "
    "scheme entnommen entfernt retirés retirées retraits retirados retiradas rimossi снято 移除"
)
_CENSORED = _set(
    "censored suspended suspension susp survived survivor alive running unfailed zensiert "
    "censuré censurado"
)
_FAILED = _set("failed fail failure dead death died broken ausfall ausgefallen panne falla fallo")
_FAILURES = _set("failures fails deaths events ausfälle")
_EVENT = _set("status event delta δ δi observed uncensored ereignis événement evento статус")
# R's `cens` is 1 for a failure and SAS's `censor` is often 1 for a survivor.
_FLAG = _set("cens censor censoring cnsr flag indicator state outcome result")
_COUNT = _set("count counts frequency freq qty quantity anzahl häufigkeit effectif cantidad")
_NUMBER = _set("n number num no nr units items")
_OF_UNITS = _set("of units items specimens patients in state")
_LABEL = _set(
    "i j k id index idx obs observation row order rank serial sn unit item specimen sample subject "
    "patient stage case part"
)
_OTHER = _set(
    "temperature temp voltage volts kv stress load humidity pressure batch lot group treatment arm "
    "sex gender site operator date note notes remark remarks comment comments rig station"
)
_ROLE_WORDS = _TIME | _REMOVED | _CENSORED | _FAILED | _EVENT | _COUNT

_FAILURE_FLAGS = _FAILED | _set("f event exact observed uncensored complete breakdown")
_SURVIVOR_FLAGS = _CENSORED | _set(
    "s c rc cens censor suspend survive removed withdrawn working rightcensored runout"
)
_TRUTHS = dict.fromkeys(_set("true t yes y wahr vrai verdadero ja oui sí истина"), True) | (
    dict.fromkeys(_set("false no n falsch faux falso nein non ложь"), False)
)
_TOTALS = _set("total totals sum summe mean average median")
_LEGEND = re.compile(r"\b([01])\s*(?:[=:]|if\b|for\b)\s*([^\W\d]+)|([^\W\d]+)\s*[=:]\s*([01])\b")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])))


def known_words(text: str) -> int:
    """Count the header words in some lines, to tell one code page from another."""
    return sum(word in _ROLE_WORDS for line in text.splitlines() for word in _words(line))


@lru_cache(maxsize=1024)
def meaning(name: Cell) -> str:
    """Say what a header suggests that its column holds, or nothing for an unknown header.

    ``measure`` may be a time, ``number`` a count or an index, and ``flag`` has no polarity.
    """
    if not isinstance(name, str):
        return ""
    bare = re.sub(r"\([^()]*\)|\[[^][]*\]", " ", name[:200])
    listed = _words(re.sub(r"#(?=\s*(of|fail|cens|susp|$))", "number ", bare)) or _words(name)
    if "risk" in listed or "remaining" in listed:
        return "at risk"
    # "Removed at failure time" is no time, and "Hours at removal" is no removal.
    ends = [k for k, word in enumerate(listed) if k and word in ("at", "after", "before", "per")]
    listed = listed[: min(ends, default=None)]
    words = set(listed)
    symbol = "".join(word for word in listed if word not in UNITS and word != "in")
    counted = bool(words & (_NUMBER | _COUNT))
    if words & {"cumulative", "cum", "date"}:
        return "other"
    if len(listed) > 1 and listed[0] in _NUMBER and set(listed[1:]) <= _OF_UNITS:
        return "count"
    if words & _TIME or symbol in _TIME_SYMBOLS:
        return "time"
    if words & {"not", "non"}:
        return "flag" if words & (_CENSORED | _FAILED | _REMOVED) else ""
    if words & _MEASURES and not words & (_EVENT | _FLAG | _REMOVED | _CENSORED):
        return "measure"
    if words & (_REMOVED | {"suspensions"}) or "".join(listed) in ("r", "ri", "rj", "rk"):
        return "removed"
    if words & _CENSORED and words & (_FAILED | {"f"}):
        return "flag"
    if words & _CENSORED:
        return "removed" if counted else "censored"
    if words & _FAILURES or (words & _FAILED and counted) or listed in (["d"], ["d", "i"], ["di"]):
        return "failures"
    if words & {"cens", "censor", "censoring"}:
        return "flag"
    if words & _FAILED and not words & (_LABEL | {"mode", "cause", "type", "code"}):
        return "failed"
    kinds = [("count", _COUNT), ("event", _EVENT), ("other", _OTHER), ("flag", _FLAG)]
    kinds += [("label", _LABEL), ("number", _NUMBER)]
    return next((kind for kind, known in kinds if words & known), "")


def legend(name: str) -> str:
    """Read a header's own key, such as ``(1 = censored)``: "event", "censored", "flag" or ""."""
    roles = set()
    for digit, word, word_first, digit_last in _LEGEND.findall(name[:200]):
        one, word = (digit or digit_last) == "1", word or word_first
        if (failed := outcome(word)) is not None:
            roles.add("event" if failed == one else "censored")
        elif truth(word) != one:
            roles.add("")
    if len(known := roles - {""}) == 1:
        return known.pop()
    # A key in some other form must not be passed over.
    words = re.findall(r"[^\W_]{3,}|\b[01]\b", name[:200])
    keyed = {"0", "1"} & set(words) and any(outcome(word) is not None for word in words[1:])
    return "flag" if roles or (keyed and not _LEGEND.search(name[:200])) else ""


@lru_cache(maxsize=1024)
def outcome(cell: Cell) -> bool | None:
    """Read a flag that speaks for itself: True for F or failed, False for S or suspended."""
    if not isinstance(cell, str) or len(cell) > 30:
        return None
    word = re.sub(r"[\s_.-]", "", _fold(cell))
    return True if word in _FAILURE_FLAGS else False if word in _SURVIVOR_FLAGS else None


@lru_cache(maxsize=1024)
def truth(cell: Cell) -> bool | None:
    """Read true/false or yes/no, whose sense depends on the header."""
    return _TRUTHS.get(_fold(cell)) if isinstance(cell, str) else None


def is_flag(cell: Cell) -> bool:
    """Tell whether a cell is a word that can stand in a column of flags."""
    return outcome(cell) is not None or truth(cell) is not None


def is_unit(cell: Cell) -> bool:
    """Tell whether a cell could stand in a row of units under the header."""
    text = str(cell)
    if re.fullmatch(r"\(.*\)|\[.*\]|[-–—#%]*|°[CF]|0/1|1/0|F/S|pcs|units?|count|k?V", text):
        return True
    return _fold(text).rstrip(".") in UNITS


def is_total(cell: Cell) -> bool:
    """Tell whether a cell labels a row of sums or means."""
    words = _words(str(cell))
    return 0 < len(words) <= 2 and words[0] in _TOTALS


def mentions_survivor(cell: Cell) -> bool:
    """Tell whether a remark says that its unit did not fail."""
    return any(len(word) > 2 and outcome(word) is False for word in _words(str(cell)))
