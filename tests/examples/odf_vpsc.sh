#!/bin/sh
# How odf reads VPSC's textures.
# shellcheck disable=SC2059
. tests/examples/odf_reading.sh

titles='TEXTURE AT STRAIN = 0.5\n1.2 1.0 0.8\n0 90 0\n'
bunge='40.5 60 100 0.25\n45 75 110 0.75\n'
kocks='-49.5 60 -10 0.25\n-45 75 -20 0.75\n'
roe='-49.5 60 190 0.25\n-45 75 200 0.75\n'
other='9 9 9 1\n'

expect "$bunge"
check "Bunge's angles" reads_saying 'a VPSC texture' "${titles}B 2\n$bunge"
check "Kocks', under empty titles" reads_saying '^notation  *Kocks' "\n\n\nk    2   grains\n$kocks"
check "Roe's, with commas" reads "$(printf "${titles}R 2\n$roe" | tr ' ' ,)"
check "the whole name, under comments" reads "#\n#\n#\nKocks 2\n$kocks"
check "further columns" reads "${titles}B 2\n40.5 60 100 0.25 0.3 250\n45 75 110 0.75 0.2 270\n"
check "radians" reads "${titles}B 2\n$(printf "$in_radians" 0.25 0.75)"
check "no titles" reads "K 2\n$kocks"
check "more titles" reads "A note\n\n${titles}B 2\n$bunge"
check "a table with a title like a count line" reads_saying 'a text table' "B 12\n$bunge"
check "the same on the fourth line" reads_saying 'a text table' "a\nb\nc\nT 300\n$bunge"
check "text after the rows" reads "${titles}B 2\n${bunge}end of file\n"
check "rows beyond the count" reads_saying '2 used, 1 skipped' "${titles}B 2\n$bunge$other"
check "the same, with the count out of place" refuses 'line 1: this announces 1 rows, but 1 more' "R 1\n$roe"
check "too few rows" refuses 'line 4 announces 3 rows, but they end after 2' "${titles}B 3\n$bunge"
check "rows are not dropped as titles" refuses 'line 5: 2 columns' "$bunge${bunge}B 1\n$other"
check "a bad row" refuses "line 6: '7S'" "${titles}B 2\n${other}45 7S 110 1\n"
check "another letter" refuses "line 4: 'C' is none.*--notation" "${titles}C 2\n$kocks"
check "--notation overrides the letter" reads "${titles}C 2\n$kocks" --notation kocks
check "a letter without a count" refuses 'line 2: .*--notation kocks' "Title\nK\n$kocks"
many_kocks=$(yes -- "$kocks" | head -n 500 | tr -d '\n')
check "a count that touches its letter" reads_saying '^notation  *Kocks' "${titles}K1000\n$many_kocks"
check "a name like that, above a table" reads_saying 'a text table' "a\nb\nc\nB1000\n$bunge"
for line in K2 'K *****' 'R*****' 'R grains'; do
  check "the count line '$line'" refuses 'line 4: .*--notation kocks' "a\nb\nc\n$line\n$kocks"
done
check "a letter above names" refuses 'line 1: .*--notation kocks' "R 2\nEuler1 Euler2 Euler3 weight\n$roe"

own='Texture of a scan\nCrystal group -3m1, with x along a and z along c*\nBunge angles\nB 2\n'
check "--group overrides the title of an export" reads_saying '^group  *1, as given' "$own$bunge" --group 1
check "another title names no group" reads_saying '^group  *1, as none' "a\nCrystal group 432\nc\nB 2\n$bunge"

steps="${titles}B 1\n$other${titles}K 2\n$kocks"
check "the last step" reads_saying '^step  *2 of 2, the last; --step' "$steps"
check "an earlier step" reads_saying '^step  *2 of 3$' "$steps${titles}B 1\n$other" --step 2
check "its titles are no rows" says '2 used, 0 skipped'
check "a last step that was cut off" refuses '.*end after 1.*earlier --step' "$steps${titles}B 2\n$other"
check "the step before it" reads "$steps${titles}B 2\n$other" --step 2
check "a short step before another" refuses 'line 6: line 4 announces 2 rows' "${titles}B 2\n$other$steps"
check "a step past the last" refuses 'there is no step 3.*1 to 2' "$steps" --step 3
check "--step on a table" refuses 'only VPSC' "$rows" --step 1

expect "$rows"
check "no weights" reads "${titles}B 2\n$rows"
check "--weights none" reads "${titles}B 2\n$bunge" --weights none
expect '0 5 0\n' --unit degrees
check "small degrees" reads "${titles}B 1\n0.00 5.00 0.00 1\n"

finish
