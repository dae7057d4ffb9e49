"""What the commands put out: JSON, CSV, and standard output itself."""

import io
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

from censura.inference.csv_text import as_csv
from censura.inference.files import protect_input
from censura.models.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from censura.models.data.sample import Sample


class _CheckedOutput(io.BufferedIOBase):
    """The bytes of standard output, each written at once or else reported as an `InputError`.

    It bypasses Python's buffer, where unwritten bytes would stay and fail again at exit.
    """

    def __init__(self, buffer: Any) -> None:
        self._stream = getattr(buffer, "raw", buffer)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._stream.fileno())

    def isatty(self) -> bool:
        return bool(self._stream.isatty())

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:  # a disk that is filling up takes only a part
                rest = rest[self._stream.write(rest) or 0 :]
        except BrokenPipeError:
            raise  # the reader, such as `head`, has seen enough, and Typer ends quietly
        except OSError as error:
            raise InputError(f"cannot write to standard output: {error.strerror}") from error
        return len(data)


@contextmanager
def checked_stdout() -> Iterator[None]:
    """Turn a failure of whatever is printed, as on a full disk, into one `InputError`."""
    stream = sys.stdout
    if hasattr(stream, "buffer"):
        stream.flush()
        output: Any = _CheckedOutput(stream.buffer)
        stream = io.TextIOWrapper(output, stream.encoding, stream.errors, write_through=True)
    with redirect_stdout(stream):
        yield


def protect_data(data: str) -> None:
    """Keep a command's outputs off the file behind its DATA, also on standard input."""
    protect_input(sys.stdin if data == "-" else data, "the data file")


def about(sample: "Sample") -> dict[str, Any]:
    """Return what every command's JSON says of its data."""
    return {"n": sample.n, "m": sample.m, "source": sample.source, "doubt": sample.doubt}


def _plain(value: Any) -> Any:
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(result: Any) -> None:
    """Print strict JSON: a table is a list of rows, NaN is null and infinity is "inf"."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_csv(table: "pd.DataFrame") -> None:
    """Print a table as CSV in UTF-8: it is data, and the terminal's code page may lack a letter."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(as_csv(table).encode(errors="backslashreplace"))
    else:
        print(as_csv(table), end="")
