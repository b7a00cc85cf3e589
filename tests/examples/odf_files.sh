#!/bin/sh
# How odf reads files: as people save them, as the vendors write them, and what it refuses.
# shellcheck disable=SC2059
. tests/check.sh

file=$scratch/data.txt

# run STATUS [OPTION...] on $file. A low bandwidth tells orientations apart as well, and sooner.
run() {
  run_status=$1
  shift
  exits "$run_status" "$build/odf" --bandwidth 6 --at 10,20,30 "$@" "$file"
}

# on STATUS FORMAT [OPTION...]: the same, on the file that printf makes of FORMAT.
on() {
  printf -- "$2" >"$file"
  on_status=$1
  shift 2
  run "$on_status" "$@"
}

result() { sed -n '/^texture index/,$p' "$output"; }

# expect FORMAT [OPTION...]: what the next checks must give.
expect() {
  on 0 "$@" || { cat "$output"; exit 1; }
  expected=$(result)
}

reads() { on 0 "$@" && [ "$(result)" = "$expected" ]; }

# reads_saying MESSAGE FORMAT [OPTION...]
reads_saying() {
  message=$1
  shift
  reads "$@" && says "$message"
}

# refuses MESSAGE FORMAT [OPTION...]
refuses() {
  message=$1
  shift
  on 1 "$@" && says "data.*: $message" && ! says '^texture'
}

# ==== Tables as people save them ==================================================================

rows='40.5 60 100\n45 75 110\n'
in_radians='0.70685835 1.04719755 1.74532925 %s\n0.78539816 1.30899694 1.91986218 %s\n'
radians() { printf "$in_radians" "$1" "$1"; }
expect "$rows"

encoded_as() {
  printf "$2"'\317\2061 (\302\260)\t\316\246 (\302\260)\t\317\2062 (\302\260)\r\n40.5\t60\t100\r\n45\t75\t110\r\n' |
    iconv -f UTF-8 -t "$1" >"$file" && run 0 && [ "$(result)" = "$expected" ]
}
from_a_pipe() { printf "$rows" | exits 0 "$build/odf" --bandwidth 6 --at 10,20,30 - && [ "$(result)" = "$expected" ]; }

check "CR LF" reads '40.5 60 100\r\n45 75 110\r\n'
check "CR, and no last line end" reads '40.5 60 100\r45 75 110'
check "a byte-order mark, and the end mark of DOS" reads '\357\273\27740.5 60 100\n45 75 110\n\032'
for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do
  check "$encoding with a mark" encoded_as $encoding '\357\273\277'
  check "$encoding without a mark" encoded_as $encoding ''
done
check "Windows-1252" reads 'Pr\374fk\366rper\n40.5\260\24060\260 100\260\n45 75 110\n'
check "titles, comments, empty lines" reads 'Sample 7 of 12\n\n40.5 60 100\n# 1 2 3\n \n45 75 110\n\n'
check "a title of as many words as columns" reads 'My rolled sheet\n40.5 60 100\n45 75 110\n'
check "a title of numbers, above names" reads '2024 05\nphi1 Phi phi2\n40.5 60 100\n45 75 110\n'
check "names and extra columns" reads '  phi1 Phi phi2 iq\n  40.5  60 100 0.3\n  45 75 110 0.9\n'
check "names in another order" reads 'id,phi2,"PHI",phi_1 (deg)\n1,100,60,40.5\n2,110,75,45\n'
check "names in a comment" reads '# Columns: Euler3 Euler2 Euler1\n100 60 40.5\n110 75 45\n'
check "names with units between spaces" reads 'phi2 [deg] Phi [deg] phi1 [deg]\n100 60 40.5\n110 75 45\n'
check "a title of three numbers, above names" reads 'Grid 100 100 1\n300 K 20 kV 15 mm\nphi1 Phi phi2\n'"$rows"
check "a title of as many cells as columns" reads 'Quartz, sample 3, Bunge\n40.5,60,100\n45,75,110\n'
check "words around the names" reads '# Bunge angles phi1 Phi phi2 in degrees\n'"$rows"
check "words before the names, and more columns" reads 'Bunge angles: phi1 Phi phi2 x y\n40.5 60 100 1 1\n45 75 110 2 1\n'
check "names with spaces between spaces" reads 'X Euler 1 Euler 2 Euler 3\n9 40.5 60 100\n9 45 75 110\n'
check "degrees in German" reads 'phi1 [Grad];Phi [Grad];phi2 [Grad]\n40,5;60;100\n45;75;110\n'
check "a material in a comment" reads '# MaterialName Al\n'"$rows"
check "a comment among the rows is counted" reads_saying 'comments among them: 1' '40.5 60 100\n# 1 2 3\n45 75 110\n'
check "a row of units" reads 'phi1;Phi;phi2\ndeg;deg;deg\n40.5;60;100\n45;75;110\n'
check "names repeated, as in joined files" reads 'phi1 Phi phi2\n40.5 60 100\nphi1 Phi phi2\n45 75 110\n'
check "an unnamed index column" reads '\tphi1\tPhi\tphi2\n0\t40.5\t60\t100\n1\t45\t75\t110\n'
check "semicolons and decimal commas" reads 'sep=;\n40,5;60;100\n;;\n45;75;110\n'
check "spaces and decimal commas" reads '40,5 60,0 100,0\n45 75 110\n'
check "quoted decimal commas" reads '"40,5",60,100\n45,75,110\n'
check "commas and spaces" reads '40.5, 60, 100,\n45, 75, 110,\n'
check "exponents, and a typographic minus" reads '4.05E+001 6D1 \342\210\222260\n45 75 110\n'
check "radians and trailing tabs" reads_saying '^unit  *radians' "$(radians '' | tr ' ' '\t')"
check "--columns" reads_saying 'phi1 4, Phi 3, phi2 2' '1 100 60 40.5\n2 110 75 45\n' --columns 4,3,2
check "--weights none" reads '40.5 60 100 -1\n45 75 110 7\n' --weights none
check "standard input" from_a_pipe

# ==== Weights, phases and unindexed points ========================================================

names='phi1 Phi phi2 phase ci\n'
check "phase 0 alone is a phase" reads "$names"'40.5 60 100 0 1\n45 75 110 0 0\n'
check "phase 0 beside others, a confidence of -1, and 4 pi" reads_saying '2 used, 7 skipped: 7 unindexed' \
  "$names"'0 0 0 0 1\n0 0 0 0 1\n0 0 0 0 1\nnan nan nan 0 1\n40.5 60 100 3 1\n9 9 9 3 -1\n12.566 12.566 12.566 3 0
720 720 720 3 0\n45 75 110 3 0\n'
check "the largest phase" reads_saying '^phase  *2, the largest' "$names"'9 9 9 1 1\n40.5 60 100 2 1\n45 75 110 2 1\n'
check "a smaller phase by number" reads_saying '3 of other phases' \
  "$names"'9 9 9 1 1\n40.5 60 100 2 1\n9 9 9 1 1\n45 75 110 2 1\n9 9 9 1 1\n' --phase 2
check "phases by name" reads_saying '1 unindexed, 2 of other' \
  'phase,phi1,Phi,phi2\nnotIndexed,NaN,NaN,NaN\nIron,9,9,9\nIron,9,9,9\nCopper ore,40.5,60,100\nCopper ore,45,75,110\n' \
  --phase 'copper ore'

check "0, -1 and NaN among names" reads_saying '2 used, 4 skipped: 4 unindexed' \
  'phase,phi1,Phi,phi2\n0,0,0,0\n4H-SiC,40.5,60,100\n0,0,0,0\n-1,0,0,0\nNaN,0,0,0\n4H-SiC,45,75,110\n'
check "a phase's number and name" reads 'Phase ID,Phase Name,phi1,Phi,phi2,ci\n0,,NaN,NaN,NaN,NaN\n1,Al,40.5,60,100,1\n1,Al,45,75,110,1\n'
check "--columns keeps the other names" reads_saying '1 unindexed' \
  'E1,E2,E3,phase\n0,0,0,0\n40.5,60,100,1\n45,75,110,1\n' --columns 1,2,3
check "--phase-column and --ci-column" reads_saying '2 unindexed' '0 0 0 0 1\n40.5 60 100 1 1\n9 9 9 1 -1\n45 75 110 1 1\n' \
  --phase-column 4 --ci-column 5

expect '1.125 2 3\n' --unit degrees
check "small degrees by the names" reads 'phi1 (DEG),Phi,phi2,x\n1.125,2,3,0\n'
check "by a row of units" reads 'phi1,Phi,phi2\nDEG,DEG,DEG\n1.125,2,3\n'
check "by a degree sign" reads '1.125\302\260,2,3\n'

expect '40.5 60 100\n45 75 110\n45 75 110\n'
check "a word before the names, and weights" refuses 'line 2: 4 columns, but line 1 names 3' '# Bunge phi1 Phi phi2\n10 20 30 1\n'
check "--columns keeps a fourth column" reads '40.5 60 100 1\n45 75 110 2\n' --columns 1,2,3
check "a fourth column holds weights" reads_saying 'weight 4' '40.5 60 100 0.25\n45 75 110 0.5\n9 9 9 0\n'
check "named weights" reads 'weight phi1 Phi phi2\n3 40.5 60 100\n6 45 75 110\n'
check "--weights" reads '40.5 60 100 9 1\n45 75 110 9 2\n' --weights 5

# ==== EDAX ========================================================================================

# ang_phase NUMBER SYMMETRY [CELL ANGLES]
ang_phase() {
  printf '# Phase %s\r\n# MaterialName  \tOre %s\r\n# Symmetry   %s\r\n# LatticeConstants  3 4 5 %s\r\n#\r\n' \
    "$1" "$1" "$2" "${3:-90 90 90}"
}
ang() { printf '# TEM_PIXperUM 1.0\r\n%s\n%s\n' "$(ang_phase 1 "$@")" "$(radians '0 0 99.5 0.5 0 1 0.6')"; }

# A code stands for a group, whose two-fold axes only the density shows.
ang_code_means() { expect "$rows" --group "$1" && shift && reads_saying 'from the file' "$(ang "$@")"; }
for pair in 432:43 23:23 622:62 6:6 321:32 3:3 422:42 4:4 222:22 112:2 121:20 211:21 1:1 432:m-3m; do
  check "the .ang symmetry ${pair#*:}" ang_code_means "${pair%:*}" "${pair#*:}"
done
check "the cell settles a monoclinic axis" ang_code_means 121 2 '90 104 90'

expect "$rows" --group 622
check "several phases in falling order, and unindexed points" reads_saying '2 used, 4 skipped: 3 unindexed, 1 of' \
  "$(ang_phase 2 62 '90 90 120')\n$(ang_phase 1 43)\n0 0 0 0 0 9 0 0\n1 1 1 0 0 9 -1.000 2
12.56637 12.56637 12.56637 0 0 9 0 2\n1 1 1 0 0 9 0.5 1\n$(radians '0 0 99 0.5 2')"
for rest in '' '0 0' '0 0 99 0.5' '0 0 99 0.5 1' '0 0 99 0.5 0 1 0.6 0 4e29 0 0 Ti alpha'; do
  check "an .ang whose rows end in '$rest'" reads "$(ang_phase 1 62)\n$(radians "$rest")"
done
check "rows of several lengths" reads "$(ang_phase 1 62)\n$(printf "$in_radians" '0 0 9 1 1 5 5' '0 0 9 1 1')"
check "COLUMN_HEADERS" reads_saying 'confidence 4' "$(ang_phase 1 62)\n# Version 3: phi1, PHI, phi2, x, y, iq, ci
# COLUMN_HEADERS: phi1, PHI, phi2, CI, Phase index\n1 1 1 -1 0\n$(radians '0.5 0')"
check "phases by names with spaces" reads_saying '1 of other phases' \
  "$(ang_phase 1 43)\n$(ang_phase 2 62)\n1 1 1 0 0 9 1 Ore 1\n$(radians '0 0 9 1 Ore 2')"
check "--group overrides the file" reads "$(ang 43)" --group 6/mmm
check "an unknown symmetry" refuses 'the symmetry of phase 1 is unknown (77).*--group' "$(ang 77)"
check "an .ang in degrees" refuses 'line 6: .*--unit degrees' "$(ang_phase 1 62)\n$rows"
check "a cut row" refuses 'line 9: 4 columns' "$(ang 62)\n1 1 1 0"
check "two scans in one file" refuses 'line 9: a second header' "$(ang 62)\n$(ang 43)"
check "only phase 0 among several" refuses 'all 2 rows are unindexed' "$(ang_phase 1 62)\n$(ang_phase 2 43)\n$(radians '0 0 9 0 0')"
file=$scratch/data.ANG
check "an .ang that only its name shows" reads "1 1 1 0 0 9 -1 0\n$(radians '0 0 9 0.5 0')" --group 622
check "an .ang with no symmetry" refuses '.*no symmetry.*--group' "$(radians '0 0 9 0.5 0')"
file=$scratch/data.txt

# ==== Oxford ======================================================================================

# ctf LAUE_CLASS SPACE_GROUP [CELL ANGLES]
ctf() {
  printf 'Channel Text File\nPrj\tC:/1 2 3\nXCells\t2\nEuler angles refer to CS0!\tMag\t1\tKV\t20\tTilt\t70\nPhases\t2\n'
  printf '3;3;3\t90;90;90\tIron\t11\t229\n3;4;5\t%s\tOre, 2; b\t%s\t%s\t\t\t1 2 3\n' "${3:-90;90;90}" "$1" "$2"
  printf 'Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS\n'
  printf '%s\t0\t0\t7\t0\t%s\t%s\t%s\t0.3\t9\t9\n' 0 0 0 0 0 0 0 0 0 0 0 0 2 40.5 60 100 1 9 9 9 2 45 75 110
}

ctf_class_means() {
  expect "$rows" --group "$1" && shift && reads_saying '2 used, 4 skipped: 3 unindexed' "$(ctf "$@")" && says 'x along a\*'
}
# With x along a*, the axes of 321 lie as those of 312 do with x along a.
for pair in 1:1 121:2 222:3 4:4 422:5 3:6 312:7 6:8 622:9 23:10 432:11; do
  check "the .ctf Laue class ${pair#*:}" ctf_class_means "${pair%:*}" "${pair#*:}" 0
done
check "the space group P-31m" ctf_class_means 321 7 162
check "a monoclinic cell with the unique axis c" ctf_class_means 112 2 15 '90;90;104'
expect "$rows" --group 312
check "--axes" reads_saying 'axis lies along y' "$rows" --group 321 --axes 'a*'
check "--group keeps the axes of a .ctf" reads "$(ctf 11 0)" --group -3m
check "a .ctf with decimal commas" reads "$(ctf 7 152 '90,0;90,0;120,0' | tr . ,)" --phase 'Ore, 2; b'
check "an unknown Laue class" refuses 'the symmetry of phase 2.*--group' "$(ctf 12 0)"
check "an absent phase" refuses "no one phase '3' has rows.*1 Iron, 2 Ore" "$(ctf 11 0)" --phase 3
check "a cut angle" refuses 'line 15: 8 columns' "$(ctf 11 0)\n2\t0\t0\t7\t0\t10\t20\t3"
check "a damaged phase" refuses 'line 7: phase 2 needs' "$(ctf x 0)"

# ==== What is refused =============================================================================

many_phases=$(awk 'BEGIN { for (i = 0; i <= 255; i++) print 10, 20, 30, i, 1 }')
check "an empty file" refuses 'found no row' ''
check "a typo" refuses "line 3: '2O' in column 2" 'phi1 Phi phi2\r\n10 20 30\r\n10 2O 30\r\n'
check "a typo in the first row" refuses 'line 1: this is not a row' '1O 20 30\n10 20 30\n'
check "a typo in the first row under names" refuses "line 2: '1O'" 'phi1 Phi phi2\n1O 20 30\n10 20 30\n'
check "a first row without a number" refuses "line 2: 'nan'" 'phi1 Phi phi2\nnan nan nan\n10 20 30\n'
check "NaN" refuses "line 2: 'nan' in column 3" '10 20 30\n10 20 nan\n'
check "NaN in the only phase" refuses "line 3: 'nan'" "$names"'10 20 30 0 1\nnan 0 0 0 1\n'
check "a spreadsheet's error value" refuses "line 2: '#N/A'" '10,20,30\n#N/A,20,30\n'
check "the same in German, in the first row" refuses "line 1: '#WERT!'" '#WERT!;20;30\n10;20;30\n'
check "NaN in the first row, without names" refuses 'line 1: this is not a row' 'NaN NaN NaN\n10 20 30\n'
check "an empty cell" refuses "line 2: '' in column 2" '10\t20\t30\t40\n10\t\t30\t40\n'
check "two columns" refuses 'line 1: this is not a row' '10 20\n'
check "a short row" refuses 'line 2: 3 columns.*line 1, has 4' '10 20 30 1\n10 30 1\n'
check "a footer" refuses 'line 2: 2 columns' '10 20 30\nTotal 1\n'
check "more columns than names" refuses 'line 2: 4 columns, but line 1 names 3.*--columns' 'phi1 Phi phi2\n0 10 20 30\n'
check "other angles" refuses 'line 1: no columns are named.*--columns' 'alpha beta gamma\n10 20 30\n'
check "other angles in a comment" refuses 'line 1: no columns are named' '# qw qx qy qz\n0.5000 0.5 0.5 0.5\n'
check "Greek names in a code page" refuses 'line 1: no columns are named' '\3662,\326,\3661\n10,20,30\n'
check "columns described in words" refuses 'line 1: .*in words' '# Column 2-4: (phi1, PHI, phi2) in degrees\n7 10 20 30 1\n'
check "a phase among names that do not fit" refuses 'line 2: .*--phase-column' \
  'phi1 Phi phi2 phase Image Quality\n10 20 30 1 9\n' --columns 1,2,3
check "row numbers with gaps" refuses '.*row number' '2 10.5 20 30\n5 10 20 30\n9 10 20 30\n'
check "a comma that may separate thousands" refuses 'line 1: .*thousands' '10,20,30,"1,234"\n'
check "a name twice" refuses 'line 1: several columns.*--columns' 'phi1 Phi phi2 phi1\n10 20 30 40\n'
check "an unnamed row number" refuses '.*row number.*--columns' '1 10 20 30\n2 10 20 30\n'
check "unnamed columns that cannot be angles" refuses 'line 2: .*range of Phi.*--columns' '9 10 20 30 1\n5 200 20 30 1\n'
check "a negative weight" refuses 'line 1: the weight -2.*--weights none' '10 20 30 -2\n'
check "weights of zero" refuses 'all weights' '10 20 30 0\n'
check "a separator of thousands" refuses "line 1: '1,000'.*decimal mark" '10.5\t20\t30\t1,000\n'
check "a typo in a phase" refuses "line 3: '1O' in column 4" "$names"'10 20 30 1 1\n10 20 30 1O 1\n'
check "more than a turn" refuses 'line 1: 400 in column 1' '400 20 30\n'
check "degrees given as radians" refuses 'line 1: .*turn in radians' '10 20 30\n' --unit radians
check "a stray value among radians" refuses 'line 2: .*--unit' '1 2 3\n1 99 3\n3 2 1\n'
check "small angles" refuses '.*radians or small degrees.*--unit' '1 2 3\n0.5 1 2\n'
check "small angles with Phi above pi" refuses '.*--unit' '1.2345 5.4321 3.1234\n'
check "small angles that the names call degrees" on 0 'phi1 (deg),Phi (deg),phi2 (deg)\n1,2,3\n'
check "a binary file" refuses 'line 1: a zero byte' 'PK\003\004\000\000'
check "the longest line" on 0 '%16376s10 20 30\n'
check "a longer line" refuses 'line 1: .*limit of 16384 bytes' '%16377s10 20 30\n'
check "the most phases" on 0 "$names$many_phases"
check "more phases" refuses 'line 258: .*limit of 255' "$names$many_phases\n10 20 30 256 1\n"

finish
