#!/bin/sh
# The suite and odf.exe under Wine, in a Windows of their own that is shut down at the end.
. tests/check.sh

windows=$(cd "$build/windows" && pwd)
native=$(cd "$build" && pwd)/odf
scratch=$(cd "$scratch" && pwd)
output=$scratch/output
export LC_ALL=C.UTF-8 WINEPREFIX="$scratch/prefix" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,winedbg.exe='
export OMP_WAIT_POLICY=passive PROPERTY_RUNS=30

mkdir "$WINEPREFIX"
trap 'wineserver -k; wineserver -w; rm -rf "$WINEPREFIX"' EXIT
trap 'exit 1' HUP INT TERM
wineserver -p
wine wineboot --init >"$output" 2>&1

# ==== The suite ===================================================================================

# passes PROGRAM SUBJECT...
passes() {
  program=$1
  shift
  exits 0 env CK_RUN_CASE="${CK_RUN_CASE:-$*}" timeout 900 wine "$windows/$program" && cat "$output"
}

a_wrong_name_fails() { exits 1 env CK_RUN_CASE='by_hand by_foot' wine "$windows/gcc.exe" && says 'has no tests'; }

# Left out are the slow subjects, and those whose references give MinGW's sinl angles of 1e6. Those that need an exact
# sin or pow run with Clang.
check "the main subjects, built by GCC" passes gcc.exe sizes wigner_transform nsoft by_hand harmonics designs nodes \
  projection packed grid_nodes rotations coefficients algebra shells sampling fit line_kernels window_kernels \
  threads arrays status memory fftw progress surroundings property products
check "the kernels and hard inputs, built by Clang" passes clang.exe isa line_kernels window_kernels plane_stages nsoft \
  wigner_d sobolev hard_inputs surroundings property
check "a misspelt subject is no pass" a_wrong_name_fails

# ==== odf =========================================================================================

# No one code page has all these letters, and the last takes two units of UTF-16.
folder='Größe 試料'
table='титан 𝛼.txt'
mkdir "$scratch/$folder" && cd "$scratch/$folder"
awk 'BEGIN { for (i = 1; i <= 50; i++) printf "%d %d %d\r\n", 30 + i % 7, 40 + i % 11, 3 * i }' >"$table"
cp "$table" ../original.txt

odf() { wine "$windows/odf.exe" --bandwidth 8 --group 622 "$@"; }
start() { rm -rf ./* ./.odf-* && cp ../original.txt "$table" && echo old >é.npy; }
holds() { [ "$(find . -type f | wc -l)" -eq "$1" ] && cmp -s "$table" ../original.txt; }
intact() { holds 2 && [ "$(cat é.npy)" = old ]; }

# The two systems' mathematics may differ in the last bits.
doubles() { od -A n -v -w8 -t f8 -j 128 "$1"; }
same_array() {
  cmp -n 128 "$1" "$2" && doubles "$1" >../first && doubles "$2" | paste - ../first |
    awk 'NF != 2 || ($1 - $2) ^ 2 > 1e-14 { wrong++ } END { exit wrong || NR < 100 }'
}

as_on_linux() {
  start && "$native" --bandwidth 8 --group 622 "$table" --save ../linux.npy >../linux.txt &&
    exits 0 odf "$table" --save é.npy && diff ../linux.txt "$output" >../difference && same_array é.npy ../linux.npy && holds 2
}

backslashes() {
  start && exits 0 odf "..\\$folder\\$table" --plot "..\\$folder\\図.svg" && grep -q ">$table<" 図.svg && holds 3
}

a_long_path() {
  long=$(printf '%0200d' 1)/$(printf '%0200d' 2)
  start && mkdir -p "$long" && cp "$table" "$long" && exits 0 odf "$long/$table" --save "$long/é.npy" && grep -q NUMPY "$long/é.npy"
}

# A stream in text mode would end at the byte 26.
binary_input() { printf '# \032\n10 20 30\n' | exits 0 odf - && says '1 used'; }

the_input() { start && exits 1 odf "$table" --save 'ТИТАН 𝛼.TXT' && says 'is the input' && intact; }
one_name() { start && exits 1 odf "$table" --plot ü --save '.\Ü' && says 'same file' && intact; }
the_report() {
  start && exits 1 wine cmd /c '..\..\windows\odf.exe ..\original.txt --save é.npy >>é.npy' && says 'report goes to' && intact
}
bad_input() { start && echo x | exits 1 odf - --save é.npy --plot new.svg && intact; }
no_directory() { start && exits 1 odf "$table" --save é.npy --plot '無\x' && says 'cannot write 無\\x: No such' && intact; }
no_file() { exits 1 odf 無.txt && says '無.txt: No such'; }
a_device() { start && exits 0 odf "$table" --plot NUL && intact; }

# Wine turns SIGINT into Ctrl-C, and then gives the status 0. The tool waits on a pipe, once it has made its temporary file.
interrupted() {
  start && mkfifo ../pipe
  env --default-signal wine "$windows/odf.exe" - --save é.npy <../pipe >"$output" 2>&1 &
  exec 3>../pipe
  tries=0
  while ! holds 3 && [ $((tries += 1)) -lt 600 ]; do sleep 0.1; done
  holds 3 && kill -s INT $! && { wait $! || true; } && exec 3>&- && intact
}

check "odf.exe reads and writes what odf does, under any names" as_on_linux
check "a path may have backslashes" backslashes
check "or more than 260 letters" a_long_path
check "standard input is read as it is" binary_input
check "the input is not overwritten, in capitals either" the_input
check "two outputs need two names" one_name
check "the report's file is refused" the_report
check "bad input leaves the files as they were" bad_input
check "so does a missing directory" no_directory
check "so does Ctrl-C" interrupted
check "a missing file is named" no_file
check "a device is written directly" a_device

finish
