#!/bin/sh
# Usage: install.sh WAY PYTHON VERSION
#
# Installs the package into a fresh folder outside the checkout, and runs the main job there. Each way compiles
# the header once, so the settings are shared out among them:
#
#   git     from a git URL into a new environment, with its dependencies: all as a user gets it
#   wheel   from a wheel that is built without threads, with no compiler at hand
#   sdist   from an sdist, with FFTW
#
# The last two compile without optimising, which takes less time. PYTHON has NumPy, SciPy and `build`.
set -eu
way=$1
python=$2
version=$3

top=$(pwd)
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
unset PYTHONPATH SO3DFS_LIBRARY CFLAGS
export PIP_DISABLE_PIP_VERSION_CHECK=1

# A repository of the sources as they are now, committed or not. It is gone before the job runs.
mkdir "$outside/source"
tar cf - so3dfs.h LICENSE examples/python | tar xf - -C "$outside/source"
cd "$outside"
git -C source init --quiet
git -C source add .
git -C source -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit --quiet -m sources

build() {
  "$python" -m build --outdir dist "$@" source/examples/python >log 2>&1 || { cat log && exit 1; }
  [ -z "$(git -C source status --porcelain)" ] || { echo "The build left files behind." && exit 1; }
}

case $way in
git)
  "$python" -m venv environment
  python=$outside/environment/bin/python
  "$python" -m pip install --quiet --no-compile "git+file://$outside/source#subdirectory=examples/python"
  ;;
wheel)
  CFLAGS=-O0 build --wheel --config-setting openmp=false
  CC=false "$python" -m pip install --quiet --no-deps --target folder dist/so3dfs-"$version"-py3-none-*.whl
  ;;
sdist)
  build --sdist
  rm -rf source
  CFLAGS=-O0 "$python" -m pip install --quiet --no-deps --no-cache-dir --target folder --config-settings fftw=true \
    "dist/so3dfs-$version.tar.gz"
  ;;
esac

rm -rf source
cp "$top/tests/python/installed.py" .
PYTHONPATH=folder "$python" -W error installed.py "$way" "$version"
