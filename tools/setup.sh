#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu: "qgis", "screen" (a virtual display) or "tools" (the test venv).
set -euo pipefail
cd "$(dirname "$0")/.."
python=${QGIS_PYTHON:-/usr/bin/python3}
qgis_packages=(qgis python3-qgis qgis-providers python3-gdal gdal-bin python3-numpy python3-scipy python3-matplotlib
  libopenblas0-pthread python3-venv)

install_missing() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu, so these must be installed already: $*" >&2
    return
  fi
  local missing=() as_root=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

case "$1" in
  qgis) install_missing "${qgis_packages[@]}" ;;
  screen) install_missing xvfb xauth fonts-dejavu-core ;;
  tools)
    cmp -s test/requirements.txt .venv/installed.txt && exit 0
    "$python" -m venv --system-site-packages .venv
    # PyQGIS and GDAL are built against the system's numpy, so pip must not replace it.
    "$python" -c 'import numpy, scipy; print(f"numpy=={numpy.__version__}\nscipy=={scipy.__version__}")' >.venv/system.txt
    .venv/bin/python -m pip install --quiet --constraint .venv/system.txt --requirement test/requirements.txt
    cp test/requirements.txt .venv/installed.txt
    ;;
esac
