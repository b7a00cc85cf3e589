#!/bin/sh
# Runs the one-file examples as a user would.
. tests/check.sh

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

volumes_are_aligned() {
  "$build/volumes" >"$output" 2>&1 &&
    awk '/off by/ && $(NF - 1) + 0 < 0.1 { aligned++ } END { exit aligned != 1 }' "$output"
}

check "two noisy volumes are aligned within 0.1 degrees" volumes_are_aligned

# ==== A beam on a sky =============================================================================

beam_gives_its_closed_form() {
  "$build/beam" >"$output" 2>&1 &&
    awk '/^relative error/ && $NF + 0 < 1e-7 { right++ } END { exit right != 1 }' "$output"
}

check "the convolution of a beam with a sky gives its closed form" beam_gives_its_closed_form

# ==== Tracking an attitude ========================================================================

# It exits with failure by itself if it is far worse than an ideal filter.
attitude_is_tracked() {
  "$build/attitude" >"$output" 2>&1 &&
    awk '/^settled error/ && $3 + 0 > 0 && $3 + 0 < 20 { right++ } END { exit right != 1 }' "$output"
}

check "a Bayes filter tracks an attitude about as well as an ideal one" attitude_is_tracked

# ==== Building alone ==============================================================================

# The Makefile links one shared implementation, so an example that lacked its own would still build.
hold_the_implementation() {
  grep -L '^#define SO3DFS_IMPLEMENTATION$' examples/*.c >"$output" || true
  [ ! -s "$output" ]
}

check "every one-file example holds the implementation" hold_the_implementation

finish
