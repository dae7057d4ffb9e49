"""Give PyTensor a folder for compiled code where the home directory has none to offer."""

import atexit
import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path


def _can_write(folder: Path) -> bool:
    """Whether a folder is writable, or could be made."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def _is_chosen() -> bool:
    """Whether the user has named a folder, in PyTensor's flags or in its files of settings."""
    files = map(os.path.expanduser, os.getenv("PYTENSORRC", "~/.pytensorrc").split(os.pathsep))
    readable = (Path(file) for file in files if os.path.isfile(file) and os.access(file, os.R_OK))
    settings = [os.getenv("PYTENSOR_FLAGS", ""), *(f.read_text(errors="replace") for f in readable)]
    return any("compiledir" in text for text in settings)


def ensure_cache_folder() -> None:
    """Point PyTensor at a temporary folder if it could not write its own, before it loads.

    Worker processes inherit the folder, and it goes when this process ends.
    """
    if "pytensor" in sys.modules or sys.platform == "win32":
        return
    usual = Path(os.path.expanduser("~/.pytensor")).absolute()
    if (_can_write(usual) and _can_write(usual / "numba")) or _is_chosen():
        return
    # A fresh private folder, since machine code from a shared one could be anybody's.
    folder, owner = tempfile.mkdtemp(prefix="censura-"), os.getpid()
    atexit.register(lambda: os.getpid() == owner and shutil.rmtree(folder, ignore_errors=True))
    flags = os.getenv("PYTENSOR_FLAGS", "")
    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={shlex.quote(folder)},{flags}"
