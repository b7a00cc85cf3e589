#!/bin/sh
# Runs the examples as a user would, on small files that it writes itself.
# Usage, from the top of the repository: sh tests/examples.sh BUILD_DIRECTORY
set -eu
export LC_ALL=C

build=$1
scratch=$build/examples-scratch
table=$scratch/table.txt
output=$scratch/output
mkdir -p "$scratch"
passed=0
failed=0

# check NAME COMMAND...
check() {
  name=$1
  shift
  if "$@"; then
    passed=$((passed + 1))
  else
    failed=$((failed + 1))
    echo "FAILED: $name"
    sed 's/^/  /' "$output"
  fi
}

# exits STATUS ARGUMENT...: the demo ends with that status.
exits() {
  expected_status=$1
  shift
  status=0
  "$build/demo" "$@" >"$output" 2>&1 || status=$?
  [ "$status" = "$expected_status" ]
}

# on_table STATUS FORMAT [OPTION...]: the same, on the table that printf makes of FORMAT.
on_table() {
  # shellcheck disable=SC2059
  printf "$2" >"$table"
  expected_status=$1
  shift 2
  exits "$expected_status" "$@" "$table"
}

says() { grep -q -e "$1" "$output"; }

# ==== The minimal program =========================================================================

minimal_gives_the_trace() {
  "$build/minimal" >"$output" 2>&1 &&
    awk '$2 + 0 == $4 + 0 { same++ } END { exit !(NR == 3 && same == 3) }' "$output"
}

readme_shows_minimal() {
  awk '/^```c$/ && !seen++ { inside = 1; next } /^```/ { inside = 0 } inside' README.md 2>&1 |
    diff - examples/minimal.c >"$output"
}

check "the minimal program gives the trace" minimal_gives_the_trace
check "the first C block of README.md is examples/minimal.c" readme_shows_minimal

# ==== Quadrature ==================================================================================

# agree WORD LIMIT: three lines start with that word, and on each the first two numbers are that close.
agree() {
  awk -v word="$1" -v limit="$2" '$1 == word {
    for (i = 3; i < NF && $i !~ /^[0-9]/; i++) continue
    if ($2 + 0 > 0 && $2 - $i < limit + 0 && $i - $2 < limit + 0) close_pairs++
  } END { exit close_pairs != 3 }' "$output"
}

quadrature_agrees() { "$build/quadrature" >"$output" 2>&1 && agree "$@"; }

check "quadrature gives the coefficients' closed form" quadrature_agrees coefficient 2e-12
check "its series gives the formula off the grid" quadrature_agrees series 2e-10

# ==== Matching ====================================================================================

# The last column but one is the error in radians: first without noise, then with it.
match_finds_the_rotation() {
  "$build/match" >"$output" 2>&1 &&
    awk '/off by/ { error[n++] = $(NF - 1) + 0 } END { exit !(n == 2 && error[0] < 1e-6 && error[1] < 1e-2) }' "$output"
}

check "the matching example finds its rotation" match_finds_the_rotation

# ==== Building alone ==============================================================================

# The Makefile links one shared implementation, so an example that lacked its own would still build.
hold_the_implementation() {
  grep -L '^#define SO3DFS_IMPLEMENTATION$' examples/*.c >"$output" || true
  [ ! -s "$output" ]
}

check "every one-file example holds the implementation" hold_the_implementation

# ==== The demo's results ==========================================================================

# The peak of a sample lies a little off that of its distribution.
peaks_near() {
  tr -d '(),' <"$output" | awk -v a="$1" -v b="$2" -v c="$3" '
    function near(x, y) { return (x - y + 540) % 360 > 172 && (x - y + 540) % 360 < 188 }
    /^highest value/ { found = near($8, a) && near($9, b) && near($10, c) }
    END { exit !found }'
}

# Two kernels an angle w apart have the index sum of a_n^2 (2n+1) (2n+1 + character_n(w)) / 2.
index_is_that_of_a_pair() {
  awk -v w="$1" '/^texture index/ { printed = $3 } END {
    half_degree = atan2(0, -1) / 360
    kappa = log(0.5) / (2 * log(cos(10 * half_degree)))
    a = 1
    for (n = 0; n <= 25; n++) {
      size = 2 * n + 1
      sum += a * a * size * (size + sin(size * w * half_degree) / sin(w * half_degree)) / 2
      a *= (kappa - n) / (kappa + n + 2)
    }
    exit !(printed - sum < 1e-4 && sum - printed < 1e-4)
  }' "$output"
}

finds_the_synthetic_peak() { exits 0 && peaks_near 35 45 0; }
finds_one_orientation() { on_table 0 '200 70 310\n' && peaks_near 200 70 310; }
matches_the_closed_form() { on_table 0 '40 60 100\n40 75 100\n' && index_is_that_of_a_pair 15; }
takes_small_degrees() { on_table 0 '0 1 0\n0 6 0\n' --unit degrees && index_is_that_of_a_pair 5; }

check "the synthetic texture peaks at its main component" finds_the_synthetic_peak
check "one orientation is found as itself, not its inverse" finds_one_orientation
check "the texture index of a pair has its closed form" matches_the_closed_form
check "--unit settles small angles" takes_small_degrees

# ==== Tables that are read ========================================================================

result() { grep -e '^texture index' -e '^highest value' "$output"; }

on_table 0 '40.5 60 100\n45 75 110\n' || true
clean_result=$(result) || clean_result=none

# reads UNIT FORMAT: the table is taken in that unit, and gives the clean table's result.
reads() { on_table 0 "$2" && says "^unit  *$1" && [ "$(result)" = "$clean_result" ]; }

check "CRLF" reads degrees '40.5 60 100\r\n45 75 110\r\n'
check "CR, and no last line end" reads degrees '40.5 60 100\r45 75 110'
check "a byte-order mark" reads degrees '\357\273\27740.5 60 100\n45 75 110\n'
check "titles, comments, empty lines" reads degrees 'Sample 7\n\n40.5 60 100\n# 1 2 3\n \n45 75 110\n\n'
check "names and extra columns" reads degrees '  phi1 Phi phi2 ci\n  40.5  60 100 0.3\n  45 75 110 0.9\n'
check "names in another order" reads degrees 'id,phi2,"PHI",phi_1 (deg)\n1,100,60,40.5\n2,110,75,45\n'
check "an unnamed index column" reads degrees '\tphi1\tPhi\tphi2\n0\t40.5\t60\t100\n1\t45\t75\t110\n'
check "semicolons and decimal commas" reads degrees '40,5;60;100\n;;\n45;75;110\n'
check "radians and trailing tabs" reads radians \
  ' 7.06858347e-001\t1.04719755\t1.74532925\t\n 7.85398163e-001\t1.30899694\t1.91986218\t\n'

# ==== Tables that are refused =====================================================================

# refuses MESSAGE FORMAT [OPTION...]
refuses() {
  message=$1
  shift
  on_table 1 "$@" && says "table.txt$message"
}

check "an empty file" refuses ': found no rows' ''
check "a typo" refuses ":3: '2O' in column 2" 'phi1 Phi phi2\r\n10 20 30\r\n10 2O 30\r\n'
check "a typo in the first row" refuses ":1: '1O' in column 1" '1O 20 30\n10 20 30\n'
check "NaN" refuses ":2: 'nan' in column 3" '10 20 30\n10 20 nan\n'
check "a spreadsheet's error value" refuses ":2: '#N/A'" '10,20,30\n#N/A,20,30\n'
check "an empty cell" refuses ":1: '' in column 2" '10\t\t30\t40\n'
check "two columns" refuses ':1: a row needs three' '10 20\n'
check "a short row" refuses ':2: 3 column.*line 1 has 4' '10 20 30 1\n10 30 1\n'
check "more columns than names" refuses ':2: 4 columns, but line 1 names 3' 'phi1 Phi phi2\n0 10 20 30\n'
check "other angles" refuses ':1: the columns phi1' 'alpha beta gamma\n10 20 30\n'
check "weights" refuses ':1: .*no weights' 'phi1 Phi phi2 weight\n10 20 30 2\n'
check "more than a turn" refuses ':1: 400 in column 1' '400 20 30\n'
check "degrees given as radians" refuses ':1: .*turn in radians' '10 20 30\n' --unit radians
check "a stray value among radians" refuses ':2: .*--unit' '1 2 3\n1 99 3\n3 2 1\n'
check "small angles called degrees" refuses ':1: .*--unit' '# in degrees\n1 2 3\n'
check "an unindexed point" refuses ':2: .*unindexed' '1 2 3\n12.56637 12.56637 12.56637\n'
check "an EDAX file" refuses ':1: .*EDAX' '# TEM_PIXperUM 1.0\n1 2 3 0 0 100 0.5 0\n'
check "an Oxford file" refuses ':1: .*Oxford' 'Channel Text File\n1\t0\t0\t7\t0\t10\t20\t30\n'
check "UTF-16" refuses ':1: .*UTF-16' '\377\3761\000 \0002\000 \0003\000'
check "an endless line" refuses ':1: .*bytes long' '%5000s\n'

# ==== The command line ============================================================================

check "a missing file" exits 1 "$scratch/missing.txt"
check "an unknown unit" exits 2 --unit grads "$table"
check "an unknown option" exits 2 --group
check "two files" exits 2 "$table" "$table"
check "--help" exits 0 --help

echo "examples: $passed passed, $failed failed"
[ "$failed" = 0 ]
