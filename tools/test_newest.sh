#!/usr/bin/env bash
# Runs the tests on conda-forge's QGIS, in an environment that is made once. Delete its folder to renew it.
set -euo pipefail
cd "$(dirname "$0")/.."
prefix=${NEWEST_PREFIX:-${XDG_CACHE_HOME:-$HOME/.cache}/eqlayer/conda}
conda=$(command -v micromamba || command -v mamba || command -v conda) || {
  echo "This needs micromamba, mamba or conda. Install one of them." >&2
  exit 1
}

[ -x "$prefix/bin/qgis_process" ] ||
  "$conda" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
    "qgis>=3.44" scipy matplotlib-base pip
if ! cmp -s test/requirements.txt "$prefix/installed.txt"; then
  # QGIS and GDAL are built against this numpy, so pip must not replace it.
  "$prefix/bin/python" -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$prefix/system.txt"
  grep -Ev '^(bandit|mypy|ruff)' test/requirements.txt >"$prefix/wanted.txt"
  "$prefix/bin/python" -m pip install --quiet --constraint "$prefix/system.txt" --requirement "$prefix/wanted.txt"
  cp test/requirements.txt "$prefix/installed.txt"
fi

# QGIS finds its Python modules, and GDAL and PROJ their data, only once the packages' own scripts have run.
export CONDA_PREFIX=$prefix PATH=$prefix/bin:$PATH
set +eu
for script in "$prefix"/etc/conda/activate.d/*.sh; do source "$script" >/dev/null; done
export PROJ_NETWORK=OFF QGIS_PYTHON=$prefix/bin/python OPENBLAS_NUM_THREADS=1
qgis_process --version | sed -n 1p
exec python -m pytest --numprocesses=auto --dist=worksteal "${@:-test}"
