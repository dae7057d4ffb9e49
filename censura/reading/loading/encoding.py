"""Turn a file's bytes into text."""

from censura.models.errors import InputError, shown
from censura.reading.headers import known_words
from censura.reading.options import Options

# UTF-32 comes before UTF-16, whose byte order mark it starts with.
_UNICODE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_WINDOWS_PAGES = ("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949")


def decode(data: bytes, options: Options) -> tuple[str, list[str]]:
    """Return the text, and a note if its encoding had to be guessed."""
    encoding = options.encoding or _marked(data)
    try:
        return data.decode(encoding or "utf-8"), []
    except UnicodeError:
        if encoding:
            advice = f"name its encoding with {options.spell('encoding')}"
            raise InputError(f"it is not valid {encoding} text; {advice}") from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {shown(encoding)}; try 'cp1252'") from None
    encoding = _code_page(data)
    return data.decode(encoding, "replace"), [f"encoding taken to be {encoding}"]


def _marked(data: bytes) -> str | None:
    for encoding in _UNICODE:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Choose the code page under which the header makes most sense.

    Digits are the same in all of them, and a few words are too little for letter statistics, so
    those only judge a file that is not Western.
    """
    head = data[:4000]
    scores = {page: known_words(head.decode(page, "replace")) for page in _WINDOWS_PAGES}
    best = max(scores, key=scores.__getitem__)
    runs = bytes(byte > 127 for byte in head)
    if scores[best] > scores["cp1252"] or b"\1\1\1" not in runs:
        return best
    from charset_normalizer import from_bytes

    match = from_bytes(head, cp_isolation=list(_WINDOWS_PAGES)).best()
    return best if match is None else match.encoding
