#!/bin/sh
# The two CMake projects of docs/embedding.md, in fresh folders outside the checkout.
. tests/check.sh

outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
prefix="$outside/a prefix"
version=$(sed -n 's/^#define SO3DFS_VERSION "\(.*\)"$/\1/p' so3dfs.h)

# What FetchContent clones: the sources as they are now, whether or not they are committed.
mkdir -p "$outside/origin/examples"
cp so3dfs.h "$outside/origin" && cp -R examples/cmake "$outside/origin/examples"
(cd "$outside/origin" && git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm Sources)
commit=$(git -C "$outside/origin" rev-parse HEAD)
make install PREFIX="$prefix" >"$output"

# project NUMBER EDIT: a fresh folder with that block of the page, changed by a command of sed.
project() {
  folder=$(mktemp -d "$outside/project.XXXXXX")
  cp examples/minimal.c "$folder/main.c"
  awk -v wanted="$1" '/^```/ { inside = $0 == "```cmake" && ++count == wanted; next } inside' docs/embedding.md |
    sed -e "s|URL|$outside/origin|; s|COMMIT|$commit|" -e "$2" >"$folder/CMakeLists.txt"
}

# configures STATUS FLAG...
configures() {
  wanted=$1
  shift
  exits "$wanted" cmake -S "$folder" -B "$folder/build" -Werror=dev -DCMAKE_PREFIX_PATH="$prefix" "$@"
}

runs() { exits 0 cmake --build "$folder/build" && exits 0 "$folder/build/program" && says trace; }

# calls PATTERN: the program takes a function with such a name from a shared library.
calls() { nm -D --undefined-only "$folder/build/program" | grep -q -E " ($1)"; }
FFTW=fftw_
OPENMP='GOMP_|__kmpc_'

# ==== Programs ====================================================================================

found() { project 1 '' && configures 0 && runs && calls $FFTW && ! calls $OPENMP; }

fetched() {
  project 2 '' && configures 0 -DSO3DFS_FFTW=OFF -DSO3DFS_OPENMP=ON && runs && ! calls $FFTW && calls $OPENMP
}

found_by_cxx() {
  project 1 's/program C)/program CXX)/; s/main\.c/main.cpp/; s/^find_package.*/set(SO3DFS_OPENMP ON)\n&\n&/' &&
    cp tests/builds/user.c "$folder/main.cpp" &&
    echo 'int main() { return !first_user(); }' >>"$folder/main.cpp" &&
    configures 0 && exits 0 cmake --build "$folder/build" && exits 0 "$folder/build/program" && calls $FFTW && calls $OPENMP
}

check "find_package, with the default options" found
check "FetchContent, without FFTW and with OpenMP" fetched
check "a project in C++ alone, which sets an option and asks twice" found_by_cxx

# ==== Refusals ====================================================================================

without_fftw() {
  project "$1" '' && configures 1 -DCMAKE_FIND_ROOT_PATH="$outside/none" -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY &&
    says 'FFTW is missing'
}

without_openmp() {
  project 1 '' && configures 1 -DSO3DFS_OPENMP=ON -DCMAKE_DISABLE_FIND_PACKAGE_OpenMP=ON && says 'has no OpenMP'
}

# asking STATUS VERSION
asking() {
  project 1 "s/program C)/program NONE)/; s/so3dfs 1.1/so3dfs $2/; /^add_exec/d; /^target_link/d" &&
    configures "$1" -DSO3DFS_FFTW=OFF && { [ "$1" = 0 ] || says "version: $version"; }
}

check "find_package says that FFTW is missing" without_fftw 1
check "so does FetchContent" without_fftw 2
check "a missing OpenMP is named" without_openmp
for request in "$version EXACT" 1.0 "1.0...$version"; do check "version $request is found" asking 0 "$request"; done
for request in 99 '1.0 EXACT' "1.0...<$version" 0.1...1.0; do check "version $request is not" asking 1 "$request"; done

finish
