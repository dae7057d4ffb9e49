"""Split text into cells, finding its separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, compress, islice, repeat

import numpy as np

from censura.inference.csv_text import unguarded
from censura.models.errors import InputError, shown
from censura.reading.cells import is_number, numerals, plain
from censura.reading.dates import is_date
from censura.reading.headers import TIMES, is_unit, limit, meaning, side
from censura.reading.loading.encoding import decode
from censura.reading.loading.grid import MAX_CELLS, Grid, check_size, collect_cells
from censura.reading.options import SEPARATORS, Options
from censura.reading.states import is_flag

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
_NEEDS_WORDS = re.compile(r'[^ -~\t]|["(\[]|time', re.IGNORECASE)
_LINES_JUDGED = 200
_QUOTED_LINES_JUDGED = 50


def read_text(content: str | bytes, options: Options) -> Grid:
    """Split a CSV, TSV or space-separated text into a grid."""
    text, notes = decode(content, options) if isinstance(content, bytes) else (content, [])
    text = plain(text).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("it is neither text nor a workbook; save it as CSV or xlsx")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 0)
    if "\\" in text:
        text = _LATEX.sub("", _LATEX.sub("", text))
    lines = text.split("\n")
    if any(sign in text for sign in ("```", "--", "==", "__", "-=")):
        lines = ["" if _is_decoration(line) else line for line in lines]
    separator = options.separator
    if declared := re.fullmatch(r'"?sep=([^"])"?[,;\s]*', lines[0], re.IGNORECASE):
        lines[0], separator = "", separator or declared[1]
    grid = Grid("text", [], notes=notes, commented="#" in text)
    if separator is None:
        separator = _find_separator(lines, options)
        if separator in ", " and _is_one_column(lines, separator, options):
            grid.doubts += _doubt_of_one_column(lines, separator, options)
            separator = ""
    grid.separator = SEPARATORS.get(separator, separator)
    mark = grid.separator or "\0"
    check_size(0, 0 if mark == " " else text.count(mark))
    rows = _split_at_spaces(lines) if mark == " " else _split(lines, mark, grid.continued)
    # Cells with nothing to unquote, to trim or to part from a label are split much faster.
    below = text[len(lines[0]) :].replace(mark, "\n")
    tidy = below.isascii() and not any(sign in below for sign in '":= \t\v\f')
    if tidy and mark != " " and lines[0].count('"') % 2 == 0:
        rows = chain(islice(rows, 1), enumerate(map(str.split, lines[1:], repeat(mark)), 2))
    if "'" in text:
        rows = ((line, list(map(unguarded, cells))) for line, cells in rows)
    grid.rows = collect_cells(rows)
    return grid


def _is_decoration(line: str) -> bool:
    return len(line) < 300 and line[:1] not in "0123456789" and bool(_DECORATION.fullmatch(line))


def _split(
    lines: list[str], separator: str, continued: list[int]
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if (end := reader.line_num) > start:
                if _has_stray_quote(lines[start - 1 : end], cells, separator):
                    raise InputError(f"line {start} opens a quotation mark and does not close it")
                continued += range(start + 1, end + 1)
            if start <= _LINES_JUDGED and len(cells) > 2:
                cells = _part_label(cells, lines[start - 1])
            yield start, list(map(str.strip, cells))
            start = end + 1
    except csv.Error as error:
        raise InputError(f"line {start} cannot be split into cells: {error}") from None


def _has_stray_quote(lines: list[str], cells: list[str], separator: str) -> bool:
    """Tell a cell that runs over several lines from a quote that has swallowed rows of data."""
    if not re.search(rf'" *({re.escape(separator)}|$)', lines[-1]):
        return True
    places = [k for k, cell in enumerate(cells) if is_number(cell.strip())] or [0]
    pieces = [line.replace('"', "").split(separator) for line in lines[:_QUOTED_LINES_JUDGED]]
    like_rows = [
        len(piece) >= len(cells) and all(is_number(piece[k].strip()) for k in places)
        for piece in pieces
    ]
    return sum(like_rows) > 1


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
    total = 0
    for index, line in enumerate(lines):
        words = line.split(maxsplit=MAX_CELLS + 1000)
        check_size(0, total := total + len(words))
        if index >= first and not _NEEDS_WORDS.search(line):
            yield index + 1, words
            continue
        cells = _cells(line, " ")
        if index < first and not any(map(is_number, cells)):
            if len(wide := re.split(r"\s{2,}", line.strip())) > 1 and '"' not in line:
                cells = wide
        elif index < first and sum(_values(line, " ")) * 2 < len(cells):
            cells = [line]  # a title with a number in it
        yield index + 1, list(map(str.strip, cells))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _values(line: str, separator: str, dated: bool = False) -> list[bool]:
    """Mark the cells that are numbers or flags, in a line that has a number."""
    cells = _cells(line[:2000], separator)
    # In "1,250 2,750" the comma would find the number "250 2".
    numbers = [is_number(c) and not (separator == "," and re.search(r"\d \d", c)) for c in cells]
    if dated:
        numbers = [number or is_date(cell) for number, cell in zip(numbers, cells, strict=True)]
    values = [number or is_flag(cell) for number, cell in zip(numbers, cells, strict=True)]
    # In a title, "failure" or "no" is just a word.
    return values if any(numbers) and 2 * sum(values) >= len(cells) else numbers


def _find_separator(lines: list[str], options: Options) -> str:
    """Take the separator that parts the named columns, or that finds most values in most lines."""
    for mark in _CANDIDATES:
        if any(options.are_named_in(_cells(line[:10_000], mark)) for line in lines[:_LINES_JUDGED]):
            return mark
    half = _LINES_JUDGED // 2
    judged = list(islice(filter(str.strip, lines), 2 * half))
    if len(judged) == 2 * half:
        judged[half:] = islice(filter(str.strip, reversed(lines)), half)
    votes: Counter[str] = Counter()
    doubtful: Counter[str] = Counter()
    for line in judged:
        found = {mark: _values(line, mark, options.dated) for mark in _CANDIDATES}
        if "\t" in line and (options.layout or not re.search(r"\d +\S|\S +\d", line)):
            found[" "] = min(found[" "], found["\t"], key=sum)  # its spaces only part words
        most = max(map(sum, found.values()))
        best = [mark for mark in _CANDIDATES if sum(found[mark]) == most]
        # ",700" is likelier an empty cell and a time than a fraction.
        sure = most > 1 or (line[0] != "," and any(found[mark][:1] == [True] for mark in best))
        (votes if sure else doubtful).update(best)
    return max(_CANDIDATES, key=(votes or doubtful).__getitem__)


def _doubt_of_one_column(lines: list[str], separator: str, options: Options) -> list[str]:
    """Doubt lines such as ``12,5`` that were read as one number, if two columns would fit too."""
    if separator != "," or options.decimal or options.scheme is not None:
        return []
    pair = re.compile(r"[1-9]\d*,(0|[1-9]\d?)")
    body = (line for line in map(str.strip, lines) if is_number(line))
    first = next(body)
    if not (pair.fullmatch(first) and all(map(pair.fullmatch, body))):
        return []
    return [
        f"lines such as {shown(first)} were read as one number, but two columns would fit too; say "
        f"{options.spell('decimal', ',')} for one number or "
        f"{options.spell('separator', 'comma')} for two columns"
    ]


def _names_two_columns(header: str, first: str, second: str) -> bool:
    """Tell "event,hours" from a title or a unit after a comma, such as "Zeit, h"."""
    if meaning(first) in TIMES and is_unit(second):
        return False
    known = meaning(first) or meaning(second)
    return bool(limit(first) or side(second) or (known and ", " not in header))


def _is_one_column(lines: list[str], separator: str, options: Options) -> bool:
    """Decide whether lines such as ``12,5`` hold one number or two."""
    top = list(islice(filter(str.strip, lines), 5 * _LINES_JUDGED))
    start = next((k for k, line in enumerate(top) if is_number(line.strip())), None)
    if start is None:
        return False
    header = top[start - 1] if start else ""
    names = _cells(header[:2000], separator)
    named = [kind for name in names if (kind := meaning(name)) and kind != "measure"]
    if len(named) > 1 and (separator == "," or len(set(named) - {"failed"}) > 1):
        return False
    if separator == "," and len(names) > 1 and _names_two_columns(header, *names[:2]):
        return False
    others = set(options.columns) - {"time"} or options.ignore or options.categories
    if others or options.where or options.covariates or options.failure or options.survivor:
        return False
    if separator == "," and top[start].startswith(",") and "," in header:
        return False
    # One line of two values decides, and the first lines spare a look at all of them.
    for part in (top, lines):
        lines = list(filter(None, map(str.strip, part)))
        found = numerals(lines)  # type: ignore[arg-type]
        numbers = ~np.isnan(found.rough)
        if any(sum(_values(line, separator)) > 1 for line in compress(lines, ~numbers)):
            return False
    if all(np.isnan(found.under(mark)[numbers]).any() for mark in options.decimal or ".,"):
        return False
    body = list(compress(lines, numbers))
    split = [line for line in body if separator in line]
    # No failure is at time 0, and nobody writes a removal as 05.
    if re.search(rf"(?m)^0{separator}|{separator}0\d", "\n".join(split)):
        return not (separator == "," and len(names) > 1 and not named)
    short = len(header.split()) <= 3 and (separator == " " or len(names) == 1)
    # Under a title, removals and flags give themselves away: most are 0 or 1, or follow a point.
    paired = 2 * len(re.findall(r"(?m)[, ][01]$|\.\d+,.*", "\n".join(split))) > len(body)
    numbered = all(line.startswith(f"{k}{separator}") for k, line in enumerate(body, 1))
    if short and not (paired or (numbered and len(body) > 3)) and meaning(header) in TIMES:
        return True
    if options.decimal == separator or options.scheme is not None or len(split) < len(body):
        return True
    after_a_point = not start and all(re.search(r"\.\d+,", line) for line in split)
    if after_a_point or (separator == "," and len(names) > 1):
        return False
    word = "comma" if separator == "," else "space"
    raise InputError(
        f"lines such as {shown(split[0])} can be one number or two columns. Say which: "
        f"{options.spell('separator', 'none')} for one number, or "
        f"{options.spell('separator', word)} for two columns"
    )
