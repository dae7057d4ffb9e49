"""The words of `vocabulary.toml` as sets, without case or accents. That file explains them."""

import re
import tomllib
import unicodedata
from importlib.resources import files

_LISTS = tomllib.loads((files(__package__) / "vocabulary.toml").read_text("utf-8"))


def fold(text: str) -> str:
    """Drop case and accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words_of(text: str) -> list[str]:
    """Split a header or a remark into folded words, at capitals too."""
    parted = re.sub(r"(?<=[a-z])(?<!\bk)(?<!\dk)(?=[A-Z])", " ", text[:200])  # but not kV
    return re.findall(r"[^\W\d_]+", fold(parted))


def _words(name: str) -> frozenset[str]:
    return frozenset(fold(_LISTS[name]).split())


def _by_word[Sense](senses: dict[Sense, str]) -> dict[str, Sense]:
    return {word: sense for sense, words in senses.items() for word in fold(words).split()}


UNITS = _by_word(_LISTS["units"])
OTHER_UNITS = _words("other_units")

# Headers of times

TIME = _words("time")
TIME_SYMBOLS = _words("time_symbols")
MEASURES = {word for word in UNITS if len(word) > 2} | _words("measures")
SETTINGS = _words("settings")
OF_A_LIFETIME = _words("of_a_lifetime")

# Headers of states

REMOVED = _words("removed")
CENSORED = _words("censored")
SURVIVORS = _words("survivors")
FAILED = _words("failed")
FAILURES = _words("failures")
EVENT = _words("event")
CENSORING = _words("censoring")
FLAG = CENSORING | _words("flag")
FOLLOW_UP = _words("follow_up")
STILL_THERE = _words("still_there")
CODE = _words("code")
CAUSE = _words("cause")
REMARK = _words("remark")

# Headers of counts

COUNT = _words("count")
FREQUENCY = _words("frequency")
WEIGHT = _words("weight")
MAY_COUNT = _words("may_count")
NUMBERING = _words("numbering")
NUMBER = NUMBERING | _words("number")
OF_UNITS = _words("of_units")

# Headers of bounds and entry times

LOWER = _words("lower")
UPPER = _words("upper")
ENTRY = _words("entry")
START = _words("start")
STOP = _words("stop")
END = _words("end")
INSPECTION = _words("inspection")
LAST = _words("last")
OF_A_BOUND = _words("of_a_bound")

# Headers of anything else

LABEL = _words("label")
IDENTIFIER = _words("identifier")
STRESS = _words("stress")
OTHER = (REMARK | STRESS) | _words("other")
CUMULATIVE = _words("cumulative")
ENDPOINT = _words("endpoint")

# Cells

FAILURE_WORDS = FAILED | _words("failure_words")
SURVIVOR_WORDS = CENSORED | _words("survivor_words")
WEAK_FAILURE_WORDS = _words("weak_failure_words")
WEAK_SURVIVOR_WORDS = _words("weak_survivor_words")
GRADES = _words("grades")
NEGATIONS = _words("negations")
FILLERS = _words("fillers")
CENSORINGS = _by_word({side: _LISTS[side] for side in ("left", "interval", "right")})
OTHER_CENSORING = _words("left") | _words("interval")
ELSEWHERE = _words("elsewhere")
NO_CAUSE = _words("no_cause")
RETIREMENTS = _words("retirements")
TRUTHS = _by_word({True: _LISTS["true"], False: _LISTS["false"]})
GAPS = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "*", ".", "-", "–", "—", "<na>"})
INFINITIES = frozenset({"inf", "+inf", "infinity", "+infinity", "∞", "+∞"})
TOTALS = _words("totals")
MONTHS = _by_word(dict(enumerate(_LISTS["months"], 1)))
