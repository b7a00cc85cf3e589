#!/bin/sh
# odf on the measured files in the directory $2, against their known row counts and MTEX's published density.
. tests/check.sh
data=$2

# gives MESSAGE FILE [OPTION...]
gives() {
  message=$1
  name=$2
  shift 2
  exits 0 "$build/odf" "$data/$name" "$@" && says "$message"
}

check titanium gives '^rows  *8100 used, 0 skipped' titanium.txt --check
check "its density" gives '^density at.* 0\.8166$' titanium.txt --group 622 --halfwidth 10 --bandwidth 25 --at 0,0,0
check "its maximum" gives '^maxima.* 9\.0005$' titanium.txt --group 622 --bandwidth 25
check quartzite gives '^rows  *382 used, 0 skipped' quartzite.txt --group 321 --axes 'a*' --check
check aluminium gives '^rows  *4255 used, 0 skipped' aluminium.txt --group 432 --check
check "its unit" says '^unit  *radians'
check steel gives '^rows  *5151 used, 0 skipped' steel.ang --check
check "its group" says '^group  *432, from the file'
check dubna gives '^rows  *10432 used, 0 skipped' dubna.csv
check eclogite gives '^phase  *5 Omphacite, the largest' eclogite.ctf
for pair in 4:165 5:215 6:61 7:172; do
  check "its phase ${pair%:*}" gives "^rows  *${pair#*:} used.*: 4 unindexed" eclogite.ctf --phase "${pair%:*}"
done

# ==== Results that agree with MTEX ================================================================

# has PATTERN VALUE [WITHIN]: in the JSON, the number after the first match. By default it must round to VALUE.
has() {
  tr -d ' \n' <"$output" | awk -v pattern="$1" -v value="$2" -v within="${3:-0}" '
    match($0, pattern) { found = 1; number = substr($0, RSTART + RLENGTH) + 0 }
    END {
      if (!within) within = 0.51 / 10 ^ (length(value) - index(value, "."))
      exit !found || (number - value) ^ 2 > within ^ 2
    }'
}

check "steel's answers" gives '^}' steel.ang --json --bandwidth 25 --component 0,54.7356,45 --fibre gamma \
  --misorientation-at 111:60 --misorientation-at 111:0 --stiffness 231.4,134.7,116.4 \
  --export "$scratch/steel.tex" --grains 200
check "a component" has '"components":[^}]*"density":' 0.083329
check "its 802 rows" has '"components":[^}]*"rows":' 0.155698
check "a fibre" has '"fibres":[^}]*"density":' 0.455184
check "the twin misorientation" has '"misorientation_at":.' 1.087299
check "no misorientation" has '"misorientation_at":[^,]*,' 4.253925
check "Voigt's C11" has '"voigt":[^}]*"matrix":..' 290.68642
check "Reuss's C11" has '"reuss":[^}]*"matrix":..' 272.44987
check "200 grains are within 0.01" has '"export":[^}]*"error":' 0.005 0.005

check "titanium's answers" gives '^}' titanium.txt --json --group 622 --bandwidth 25 --cell 2.95,2.95,4.686 \
  --pole 10-11 --kearns
check "a pole figure at Z" has '"on_axes":[^,]*,[^,]*,' 0.542539
check "the Kearns factor along Z" has '"kearns":[^,]*,[^,]*,' 0.568475

check "quartzite's halfwidth" gives '"halfwidth_at_bound": false' quartzite.txt --json --group 321 --axes 'a*' --halfwidth auto
check "its value, which a sum over all pairs of rows puts at 7.36503" has '"halfwidth":' 7.35 0.02
check "a map's pixels drive it to its bound" gives '^note.*ran into its bound' steel.ang --halfwidth auto

# Over 40 evenly spaced rows make a whole fibre, at this bandwidth.
awk 'BEGIN { for (i = 0; i < 45; i++) print 8 * i, 54.73561032, 45 }' >"$scratch/fibre.txt"
check "a cubic fibre" exits 0 "$build/odf" "$scratch/fibre.txt" --group 432 --bandwidth 40 --at 3,54.73561032,45 --json
check "its height" has '"density_at":.' 11.487888

# misplaces LEAST MOST [OPTION]: the share of the Santa Fe model that is in the wrong place after a fit.
misplaces() {
  # shellcheck disable=SC2046,SC2086
  exits 0 "$build/odf" "$scratch/santa-fe.csv" --group 432 --specimen 222 ${3:-} $(santa_fe places) &&
    share=$(santa_fe error "$output") && echo "misplaced: $share" >"$output" &&
    awk -v least="$1" -v most="$2" '{ exit !($2 >= least && $2 <= most) }' "$output"
}
santa_fe() { awk -v job="$1" -f tests/examples/santa_fe.awk "${2:-/dev/null}"; }
santa_fe figures >"$scratch/santa-fe.csv"
check "the Santa Fe model" misplaces 0 0.01
check "its ghosts" misplaces 0.04 0.08 --no-ghost-correction

# MTEX's own result has a mean RP error of 0.34.
fits_dubna() {
  gives '^fit' dubna-poles.csv --group 321 --axes 'a*' &&
    awk '$1 ~ /^I[1-7]$/ { sum += $4; count++ } END { exit count != 7 || sum / 7 > 0.34 }' "$output"
}
check "the Dubna pole figures" fits_dubna

finish
