#!/bin/sh
# Usage: install-peers.sh VENV [PYTHON]
#
# Installs the peers into the virtual environment VENV, unless they are there. If it cannot, it says
# why and fails. Without PYTHON, it looks for an interpreter that is new enough.
set -u
venv=$1
wanted=${2:-}
requirements=$(dirname "$0")/requirements.txt
stamp=$venv/installed

suitable() {
  "$1" -c 'import sys, ensurepip, venv; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1
}

# pyenv's shims only run the selected version, so its other versions are tried by their paths.
find_python() {
  pyenv_root=$(pyenv root 2>/dev/null) || pyenv_root=${PYENV_ROOT:-${HOME:-}/.pyenv}
  for candidate in python3.13 python3.12 python3 "$pyenv_root"/versions/*/bin/python3; do
    if suitable "$candidate"; then
      echo "$candidate"
      return
    fi
  done
  return 1
}

# What an environment was made from. A change in either part makes it anew.
recipe() {
  echo "$wanted"
  cat "$requirements"
}

if recipe | cmp -s - "$stamp" && suitable "$venv/bin/python"; then exit 0; fi

if ! python=${wanted:-$(find_python)} || ! suitable "$python"; then
  echo "The peers need Python 3.12 or later, with venv and pip. Name one with PYTHON=." >&2
  exit 1
fi

echo "Installing the peers into $venv, with $python." >&2
if ! "$python" -m venv --clear "$venv" ||
  ! "$venv/bin/python" -m pip install --quiet --disable-pip-version-check -r "$requirements"; then
  echo "The peers could not be installed." >&2
  exit 1
fi
recipe >"$stamp"
