#!/bin/sh
# make install, uninstall and dist; and programs outside the checkout, on the header from an archive and a clone.
. tests/check.sh

top=$(pwd)
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
output=$outside/output
version=$(awk '$2 ~ /^SO3DFS_VERSION_/ && $1 == "#define" { printf "%s%s", dot, $3; dot = "." }' so3dfs.h)
header_and_cmake='./include/so3dfs.h ./share/cmake/so3dfs/so3dfs-config-version.cmake ./share/cmake/so3dfs/so3dfs-config.cmake'

files_under() { (cd "$1" && find . -type f | sort | tr '\n' ' '); }

staged() {
  exits 0 make install DESTDIR="$outside/a stage" PREFIX=/opt/x &&
    [ "$(files_under "$outside/a stage/opt/x")" = "$header_and_cmake ./share/pkgconfig/so3dfs.pc " ] &&
    grep -qx 'prefix=/opt/x' "$outside/a stage/opt/x/share/pkgconfig/so3dfs.pc"
}

uninstalled() {
  touch "$outside/a stage/opt/x/include/other.h"
  exits 0 make uninstall DESTDIR="$outside/a stage" PREFIX=/opt/x && [ "$(files_under "$outside/a stage")" = './opt/x/include/other.h ' ]
}

# installs SOURCE: from that folder, which is then removed, to SOURCE.prefix.
installs() {
  export PKG_CONFIG_PATH="$1.prefix/share/pkgconfig"
  exits 0 make -C "$1" install PREFIX="$1.prefix" && rm -rf "$1" && mkdir "$1" && cp examples/minimal.c "$1/main.c" &&
    [ "$(pkg-config --modversion so3dfs)" = "$version" ]
}

# The archive holds all that the Makefile reads, and can make itself again.
from_the_archive() {
  exits 0 make dist BUILD="$scratch" && tar xzf "$scratch/so3dfs-$version.tar.gz" -C "$outside" &&
    exits 0 make -C "$outside/so3dfs-$version" -n all test bench-programs paper-program &&
    exits 0 make -C "$outside/so3dfs-$version" dist &&
    [ "$(tar tzf "$outside/so3dfs-$version/build/so3dfs-$version.tar.gz" | sort)" = "$(tar tzf "$scratch/so3dfs-$version.tar.gz" | sort)" ] &&
    installs "$outside/so3dfs-$version"
}

from_a_clone() { exits 0 git clone "$top" "$outside/clone" && installs "$outside/clone"; }

# shellcheck disable=SC2046
builds_with_pkg_config() {
  (cd "$1" && exits 0 cc $(pkg-config --cflags so3dfs) main.c -o program $(pkg-config --libs so3dfs) && exits 0 ./program) && says trace
}

installs_by_cmake() {
  exits 0 cmake -S examples/cmake -B "$outside/cmake" && exits 0 cmake --install "$outside/cmake" --prefix "$outside/by cmake" &&
    [ "$(files_under "$outside/by cmake")" = "$header_and_cmake " ]
}

check "install under DESTDIR and PREFIX" staged
check "uninstall removes that, and no more" uninstalled
check "install from the archive" from_the_archive
check "a program on that, by pkg-config" builds_with_pkg_config "$outside/so3dfs-$version"
check "CMake installs the same files" installs_by_cmake
if [ -e .git ]; then
  check "install from a clone" from_a_clone
  check "a program on that" builds_with_pkg_config "$outside/clone"
fi

finish
