#!/bin/sh
# Compiles each block of C in the README and in docs/. One without an #include is the body of a function, and may
# use the variables below.
. tests/check.sh

awk -v scratch="$scratch" '
  /^```/ { file = $0 == "```c" ? scratch "/" ++count ".block" : ""; if (file) print "#line", FNR + 1, "\"" FILENAME "\"" >file; next }
  file { print >file }' README.md docs/*.md

cat >"$scratch/before.h" <<'END'
#include "so3dfs.h"
#include <stdlib.h>
extern so3dfs_space space;
extern size_t count, found;
extern double *fhat, *rotations, *values, *bunge, *a, *b, rotation[3], height;
END

compiles() {
  if grep -q '#include' "$1"; then cat "$1"; else cat "$scratch/before.h" && echo 'void block(void) {' && cat "$1" && echo '}'; fi >"$1.c"
  exits 0 cc -std=c99 -I. -Wall -Wextra -Wpedantic -Werror -Wno-unused-variable -fsyntax-only "$1.c"
}

# Those to other pages, and to files.
links_lead_somewhere() {
  for page in README.md docs/*.md; do
    grep -o '](\([^)#:]*\)[)#]' "$page" | sed 's/^](//; s/.$//' | while read -r target; do
      [ -e "$(dirname "$page")/$target" ] || echo "$page: $target"
    done
  done >"$output"
  [ ! -s "$output" ]
}

for block in "$scratch"/*.block; do check "$(head -n 1 "$block")" compiles "$block"; done
check "every link leads somewhere" links_lead_somewhere

finish
