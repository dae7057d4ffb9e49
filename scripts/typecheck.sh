#!/bin/sh
# mypy does not follow the package-dir mapping, so it runs on the source in its installed layout.
set -eu

root=$(pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp -Rp censura "$scratch/censura"
cp -Rp models inference "$scratch/censura/"
cd "$scratch"
"$root/.venv/bin/mypy" --config-file "$root/pyproject.toml" --cache-dir "$root/.mypy_cache" -p censura
