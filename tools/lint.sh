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
cp -r training "$unpacked/eqlayer/core" "$unpacked"
(cd "$unpacked" && "$bin/mypy" --config-file "$OLDPWD/pyproject.toml" --follow-imports silent training)
# mypy passes in silence wherever it takes numpy for Any, so see that it finds a planted error.
planted='import numpy as np; np.zeros(3).no_such_method()'
found=$("$bin/mypy" --config-file pyproject.toml --command "$planted" || true)
grep -q attr-defined <<<"$found" || { echo "mypy does not see numpy's stubs: $found" >&2; exit 1; }
"$bin/bandit" --quiet --recursive "$unpacked/eqlayer"
