#!/usr/bin/env bash
# ruff on all code, mypy on the source, and the plugin repository's Bandit scan on the zip's contents.
set -euo pipefail
cd "$(dirname "$0")/.."
bin=$PWD/.venv/bin
"$bin/ruff" check .
"$bin/ruff" format --check .

# Unpacked, the source is in a folder named eqlayer, whatever the checkout is called.
unpacked=$(mktemp -d)
trap 'rm -rf "$unpacked"' EXIT
"$bin/python" -m zipfile -e "$("$bin/python" tools/package.py)" "$unpacked"
cp -r tools "$unpacked"
"$bin/mypy" --config-file pyproject.toml "$unpacked/eqlayer" "$unpacked/tools"
"$bin/bandit" --quiet --recursive "$unpacked/eqlayer"
