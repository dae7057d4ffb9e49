#!/bin/sh
# Create .venv, or the folder named, with the first Python 3.12+ found. PYTHON=/path/to/python picks one.
set -eu
venv="${1:-.venv}"

suitable() { "$1" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; }

if suitable "$venv/bin/python"; then exit 0; fi
pyenv_versions="${PYENV_ROOT:-${HOME:-}/.pyenv}/versions"
for python in "${PYTHON:-python3.12}" python3.13 python3.14 python3 python \
    "$pyenv_versions"/3.1[2-9]*/bin/python "$(uv python find '>=3.12' 2>/dev/null || true)"; do
    if suitable "$python"; then
        echo "Creating $venv with $("$python" --version) and installing; this takes a few minutes."
        exec "$python" -m venv --clear "$venv"
    fi
done
echo "censura needs Python 3.12 or later, with its venv module, and none was found." >&2
echo "Install one, or name it: make demo PYTHON=/path/to/python3.12" >&2
exit 1
