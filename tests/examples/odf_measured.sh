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

finish
