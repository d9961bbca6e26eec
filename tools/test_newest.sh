#!/usr/bin/env bash
# Runs the tests on Debian unstable's QGIS, in a scratch root that is built once. Delete the root to renew it.
set -euo pipefail
cd "$(dirname "$0")/.."
root=${NEWEST_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/eqlayer/newest}
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)

build_root() {
  tools/setup.sh bootstrap
  local mirror options
  mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
  [ -n "$mirror" ] || { echo "apt knows no Debian mirror here. Give one: make test-newest MIRROR=..." >&2; exit 1; }
  # This machine's way to its mirror, such as a proxy, holds for the root too.
  mapfile -t options < <(apt-config dump | grep -E '^Acquire::(https?::|Check-|Retries)' | sed 's/^/--aptopt=/')
  mkdir -p "$(dirname "$root")"
  "${as_root[@]}" rm -rf --one-file-system "$root.unfinished"
  "${as_root[@]}" mmdebstrap --mode=root --variant=apt "${options[@]}" \
    --include="$(tools/setup.sh list),python3-pytest,git,xvfb,xauth" sid "$root.unfinished" "$mirror"
  "${as_root[@]}" mv "$root.unfinished" "$root"
}

# The peers come from this machine's pip. They go last on the path, so that Debian's numpy and scipy are the ones used.
install_peers() {
  local python=("${as_root[@]}" chroot "$root" /usr/bin/python3) scratch
  scratch=$(mktemp -d)
  "${python[@]}" -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$scratch/system.txt"
  grep -Ev '^(bandit|mypy|ruff|pytest\b[^-])' test/requirements.txt >"$scratch/peers.txt"
  .venv/bin/python -m pip install --quiet --no-compile --no-warn-conflicts --only-binary=:all: --target "$scratch/peers" \
    --python-version "$("${python[@]}" -c 'import platform; print(platform.python_version())')" \
    --constraint "$scratch/system.txt" --requirement "$scratch/peers.txt"
  "${as_root[@]}" rm -rf "$root/opt/peers"
  "${as_root[@]}" mv "$scratch/peers" "$root/opt/peers"
  echo /opt/peers | "${as_root[@]}" tee "$root/usr/lib/python3/dist-packages/peers.pth" >/dev/null
  "${as_root[@]}" cp test/requirements.txt "$root/opt/installed.txt"
  rm -rf "$scratch"
}

[ -d "$root" ] || build_root
cmp -s test/requirements.txt "$root/opt/installed.txt" || install_peers
"${as_root[@]}" chroot "$root" dpkg-query -W qgis gdal-bin python3 python3-numpy python3-scipy

# The mounts end with their namespace, and the checkout is read-only there.
"${as_root[@]}" unshare --mount bash -euc '
  root=$1; shift
  mkdir -p "$root/checkout"
  mount -t proc proc "$root/proc"
  mount -t tmpfs tmpfs "$root/tmp"
  mount --rbind /dev "$root/dev"
  mount --bind -o ro . "$root/checkout"
  exec chroot "$root" env -i -C /checkout HOME=/tmp PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 QT_QPA_PLATFORM=offscreen \
    PYTHONDONTWRITEBYTECODE=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python3 -m pytest -p xdist.plugin --numprocesses=auto --dist=worksteal "$@"
' bash "$root" "${@:-test}"
