"""Split text into cells, finding its separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from censura.models.errors import InputError, shown
from censura.reading.grid import MAX_CELLS, Grid, check_size, collect, plain
from censura.reading.numerals import is_number, numeral
from censura.reading.options import SEPARATORS, Options
from censura.reading.words import is_flag, meaning

# A tie goes to the earlier one: a comma or a space may be part of a number, a tab may not.
_CANDIDATES = ("\t", ";", "|", "&", ",", " ")
_DECORATION = re.compile(r"\s*(?:```\w*|[-=_+|: ]*[-=_]{3}[-=_+|: ]*)\s*")
_WORD = re.compile(
    r'"([^"]*)"|((?:failure times?\b|time to \w+|[^ \t]+)(?: [(\[][^)\]]{0,40}[)\]])?(?![^ \t])'
    r"|[^ \t]+)",
    re.IGNORECASE,
)
_LATEX = re.compile(r"\\\\ *$|\\(?:hline|toprule|midrule|bottomrule)", re.MULTILINE)
_LABEL_AND_VALUE = re.compile(r"([^\d:=]{1,60})([:= ]) *(\S+)")
_LINES_JUDGED = 200


def read_text(text: str, options: Options) -> Grid:
    """Split a CSV, TSV or space-separated text into a grid."""
    text = plain(text).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("it is neither text nor an xlsx workbook; save it as CSV or xlsx")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 0)
    if "\\" in text:
        text = _LATEX.sub("", _LATEX.sub("", text))
    lines = ["" if _is_decoration(line) else line for line in text.split("\n")]
    separator = options.separator
    if declared := re.fullmatch(r'"?sep=([^"])"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0], separator = "", separator or declared[1]
    if separator is None:
        separator = _find_separator(lines, options)
    separator = SEPARATORS.get(separator, separator)
    if separator == " ":
        return Grid("text", collect(_split_at_spaces(lines)), separator)
    check_size(0, text.count(separator or "\0"))
    return Grid("text", collect(_split(lines, separator or "\0")), separator)


def _is_decoration(line: str) -> bool:
    return len(line) < 300 and line[:1] not in "0123456789" and bool(_DECORATION.fullmatch(line))


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # A stray quote swallows the rows after it, up to the next quote or the end.
            swallowed = lines[start : reader.line_num]
            if any(sum(_values(line, separator)) > 1 or is_number(line) for line in swallowed) or (
                swallowed and '"' not in swallowed[-1]
            ):
                raise InputError(f"line {start} opens a quotation mark and does not close it")
            yield start, _part_label(cells, lines[start - 1]) if len(cells) > 2 else cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start} cannot be split into cells: {error}") from None


def _part_label(cells: list[str], line: str) -> list[str]:
    """Part the label from the first value in a line such as ``Times: 1.5, 2, 3``."""
    if not (match := _LABEL_AND_VALUE.fullmatch(cells[0])):
        return cells
    label, sign, value = match.groups()
    listed = (sign != " " or ", " in line) and is_number(value) and is_number(cells[1].strip())
    known = meaning(label) in ("time", "measure", "removed", "failures", "event", "censored")
    return [label, value, *cells[1:]] if listed and known else cells


def _split_at_spaces(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    first = next((k for k, line in enumerate(lines) if _values(line[:100], " ")[:1] == [True]), 0)
    for index, line in enumerate(lines):
        check_size(0, len(line.split(maxsplit=MAX_CELLS)))
        cells = _cells(line, " ")
        if index < first and not any(map(is_number, cells)):
            if len(wide := re.split(r"\s{2,}", line.strip())) > 1 and '"' not in line:
                cells = wide
        elif index < first and sum(_values(line, " ")) * 2 < len(cells):
            cells = [line]  # a title with a number in it
        yield index + 1, cells


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _values(line: str, separator: str) -> list[bool]:
    """Mark the cells that are numbers or flags, in a line that has a number."""
    cells = _cells(line[:2000], separator)
    # In "1,250 2,750" the comma would find the number "250 2".
    numbers = [is_number(c) and not (separator == "," and re.search(r"\d \d", c)) for c in cells]
    values = [number or is_flag(cell) for number, cell in zip(numbers, cells, strict=True)]
    # In a title, "failure" or "no" is just a word.
    return values if any(numbers) and 2 * sum(values) >= len(cells) else numbers


def _find_separator(lines: list[str], options: Options) -> str:
    """Let each line vote for the separators that find most values in it."""
    filled = [line for line in lines if line.strip()]
    half = _LINES_JUDGED // 2
    votes: Counter[str] = Counter()
    doubtful: Counter[str] = Counter()
    for line in filled[:half] + filled[half:][-half:]:
        found = {mark: _values(line, mark) for mark in _CANDIDATES}
        most = max(map(sum, found.values()))
        best = [mark for mark in _CANDIDATES if sum(found[mark]) == most]
        sure = most > 1 or any(found[mark][:1] == [True] for mark in best)
        (votes if sure else doubtful).update(best)
    separator = max(_CANDIDATES, key=(votes or doubtful).__getitem__)
    if separator in ", " and _is_one_column(filled, separator, options):
        return ""
    return separator


def _is_one_column(lines: list[str], separator: str, options: Options) -> bool:
    """Decide whether lines such as ``12,5`` hold one number or two."""
    start = next((k for k, line in enumerate(lines) if is_number(line.strip())), None)
    if start is None:
        return False
    body = []
    for line in lines:
        if is_number(line.strip()):
            body.append(line.strip())
        elif sum(_values(line, separator)) > 1:
            return False
    values = [value for line in body if (value := numeral(line))]
    marks = options.decimal or ".,"
    if not any(all(value.under(mark) is not None for value in values) for mark in marks):
        return False
    split = [line for line in body if separator in line]
    header = lines[start - 1] if start else ""
    names = _cells(header[:2000], separator)
    named = [kind for name in names if (kind := meaning(name)) and kind != "measure"]
    if len(named) > 1 and (separator == "," or len(set(named) - {"failed"}) > 1):
        return False
    if set(options.columns) - {"time"} or options.ignore:
        return False
    # No failure is at time 0, and nobody writes a removal as 05.
    if any(re.search(rf"^0{separator}|{separator}0\d", line) for line in split):
        return not (separator == "," and len(names) > 1 and not named)
    short = len(header.split()) <= 3 and (separator == " " or len(names) == 1)
    # Under a title, removals and flags give themselves away: most are 0 or 1, or follow a point.
    paired = 2 * sum(bool(re.search(r"[, ][01]$|\.\d+,", line)) for line in split) > len(body)
    numbered = all(line.startswith(f"{k}{separator}") for k, line in enumerate(body, 1))
    if (
        short
        and not (paired or (numbered and len(body) > 3))
        and meaning(header) in ("time", "measure")
    ):
        return True
    if options.decimal == separator or options.scheme is not None or len(split) < len(body):
        return True
    if separator == "," and len(names) > 1:
        return False
    if not start and all(re.search(r"\.\d+,", line) for line in split):
        return False
    word = "comma" if separator == "," else "space"
    raise InputError(
        f"lines such as {shown(split[0])} can be one number or two columns. Say which: "
        f"{options.spell('separator', 'none')} for one number, or "
        f"{options.spell('separator', word)} for two columns"
    )
