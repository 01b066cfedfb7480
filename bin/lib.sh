# Shared by the scripts beside it.
# shellcheck shell=bash

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

say() { echo "==> $*" >&2; }
fail() { echo "error: $*" >&2; exit 1; }
have() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

apt_install() {
  have apt-get || fail "This needs $*. Install it with your system's package manager, then run this again."
  say "Installing with apt: $*"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Gives the folder of programs of a Python environment that has these packages.
python_tools() {
  local tools=${XDG_CACHE_HOME:-$HOME/.cache}/bakehouse/$1
  shift
  if [ "$(cat "$tools/packages" 2>/dev/null)" != "$*" ]; then
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    say "Installing with pip, in $tools: $*"
    python3 -m venv "$tools" && "$tools/bin/pip" install -q --disable-pip-version-check "$@" >&2 || return
    echo "$*" >"$tools/packages"
  fi
  echo "$tools/bin"
}

# Gives the folder of programs of a conda-forge environment that has these packages. It fails without micromamba.
conda_tools() {
  local tools=${XDG_CACHE_HOME:-$HOME/.cache}/bakehouse/$1
  shift
  if [ "$(cat "$tools/packages" 2>/dev/null)" != "$*" ]; then
    have micromamba || return
    say "Installing with micromamba, in $tools: $*"
    local action=create
    [ ! -d "$tools/conda-meta" ] || action=install
    micromamba "$action" --yes --quiet --prefix "$tools" --channel conda-forge "$@" >&2 || return
    echo "$*" >"$tools/packages"
  fi
  echo "$tools/bin"
}

left_out=()
leave_out() { left_out+=("$*"); }
say_what_was_left_out() {
  local each
  for each in ${left_out[@]+"${left_out[@]}"}; do say "Left out: $each"; done
}

install_npm_packages() {
  have npm || apt_install nodejs npm
  [ "$project/end2end/node_modules/.package-lock.json" -nt "$project/end2end/package-lock.json" ] && return
  say "Installing the npm packages of end2end/"
  (cd "$project/end2end" && npm ci --no-audit --no-fund)
}
