#!/bin/sh
# A program and odf, built with SO3DFS_NO_FFTW where FFTW's header and library would stop the build.
. tests/check.sh

trap=$scratch/trap
mkdir "$trap"
echo '#error "FFTW is not to be included"' >"$trap/fftw3.h"
echo 'FFTW is not to be linked' >"$trap/libfftw3.so"
cp "$trap/libfftw3.so" "$trap/libfftw3.a"
tool=$scratch/odf

# program FLAG...
program() { cc -I. -I"$trap" -L"$trap" -Wall -Wextra -Werror "$@" examples/minimal.c -o "$scratch/minimal" -lm; }

# odf SETTING...: not optimised, as the suite tests that code.
odf() { make BUILD="$scratch" CFLAGS=-O0 CPPFLAGS="-I$trap" LDFLAGS="-L$trap" "$@" odf; }

has_no_fftw() { nm "$tool" >"$scratch/names" && ! grep ' fftw_' "$scratch/names" >"$output"; }

same_report() { "$tool" --synthetic >"$scratch/ours" && "$build/odf" --synthetic | diff - "$scratch/ours" >"$output"; }

check "the trap stops a usual build" exits 1 program
check "a program builds with -lm alone" exits 0 program -DSO3DFS_NO_FFTW
check "and runs" exits 0 "$scratch/minimal"
check "the trap stops a usual odf" exits 2 odf
check "a static odf builds" exits 0 odf NO_FFTW=1 STATIC=1
check "it holds nothing of FFTW" has_no_fftw
check "it reports what the usual one does" same_report

finish
