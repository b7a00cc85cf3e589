#!/bin/sh
# Follows docs/odf-walkthrough.md in an empty folder, and compares what it prints with the page.
. tests/check.sh

scratch=$(cd "$scratch" && pwd)
output=$scratch/output
results=$scratch/results
PATH=$(cd "$build" && pwd):$PATH
mkdir -p "$results" "$scratch/home/examples/odf"
cp examples/odf/scan.awk "$scratch/home/examples/odf"
awk -v results="$results" -f tests/docs/follow.awk docs/odf-walkthrough.md >"$scratch/typed.sh"

runs_without_a_message() { (cd "$scratch/home" && sh -e ../typed.sh) >"$output" 2>&1 && [ ! -s "$output" ]; }

# alike EXPECTED ACTUAL
alike() {
  diff "$1" "$2" >"$output" 2>&1 || true
  awk -f tests/docs/alike.awk "$1" "$2"
}

check "every command succeeds, and none warns" runs_without_a_message
for place in "$results"/*.place; do
  check "the output at $(cat "$place")" alike "${place%.place}.expected" "${place%.place}.printed"
done
check "the plot is whole" grep -qx '</svg>' "$scratch/home/sheet.svg"

finish
