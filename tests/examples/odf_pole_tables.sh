#!/bin/sh
# The table of pole figures: one small table in many forms, and what is wrong with others.
# shellcheck disable=SC2059
. tests/check.sh

file=$scratch/data.csv

# on STATUS FORMAT [OPTION...]: odf on the file that printf makes of FORMAT.
on() {
  printf -- "$2" >"$file"
  on_status=$1
  shift 2
  exits "$on_status" "$build/odf" --group 432 --halfwidth 20 --at 10,20,30 "$@" "$file"
}

result() { sed -n '/^texture index/p; /^density at/p' "$output"; }
reads() { on 0 "$@" && [ "$(result)" = "$expected" ]; }

# refuses MESSAGE FORMAT [OPTION...]
refuses() {
  message=$1
  shift
  on 1 "$@" && says "data.*: $message" && ! says '^texture'
}

names='polar,azimuth,{100},{111}\n'
rows='0,0,4.5,1\n45,0,1,2\n90,90,3,\n45,90,0,2.5\n'
on 0 "$names$rows"
expected=$(result)

check "it has a texture" says '^texture index  *\(1\.0*[1-9]\|[2-9]\)'
check "an empty cell is not measured" says '^  {111}  *3 '
check "a title, empty rows and CR LF" reads "Sheet 7, polar and azimuth angles\r\n\r\n$names,,,\r\n$rows"
check "semicolons and decimal commas" reads 'Polar;Azimuth;(100);(111)\n0;0;4,5;1\n45;0;1;2\n90;90;3;\n45;90;0;2,5\n'
check "spaces, NaN, and names in a comment" reads '# tilt azimuth {100} "{1 1 1}"\n0 0 4.5 1\n45 0 1 2\n90 90 3 nan\n45 90 0 2.5\n'
check "another order, and other scales" reads '{222}\tazimuth\tpolar\t{200}\n10\t0\t0\t9\n20\t0\t45\t2\n\t90\t90\t6\n25\t90\t45\t0\n'
check "vectors of any length and sign" reads 'x,y,z,{100},{111}\n0,0,2,4.5,1\n1,0,1,1,2\n0,-1,0,3,\n0,1,1,0,2.5\n'
check "poles in comments" reads "# A: (1.0 0 0)\n# B: {111} 0.3 + {-111} 0.7\npolar,azimuth,a,B\n$rows"
check "numbered rows, and remarks" reads ',polar,azimuth,{100},{111},remarks\n0,0,0,4.5,1,\n1,45,0,1,2,weak\n2,90,90,3,,\n3,45,90,0,2.5,\n'
check "their note" says "^note.*column 6, 'remarks', names no pole, and is left out"
check "a row of units" reads "${names}deg,deg,counts,counts\n$rows"
check "joined tables" reads "${names}0,0,4.5,1\n45,0,1,2\n${names}90,90,3,\n45,90,0,2.5\n"
check "a little below 0" reads "${names}0,0,4.5,1\n45,0,1,2\n90,90,3,\n45,90,-0.1,2.5\n"
check "its note" says '^note.*below 0'

radians='0,0,4.5,1\n0.78539816,0,1,2\n1.57079633,1.57079633,3,\n0.78539816,1.57079633,0,2.5\n'
check "radians by name" reads "polar (rad),azimuth (rad),{100},{111}\n$radians"
check "radians by flag" reads "$names$radians" --unit radians
check "radians in doubt" refuses 'no angle is above 2 pi; give --unit' "$names$radians"
check "degrees as radians" refuses 'the angle 90 is too large for radians' "$names$rows" --unit radians

check "one figure" refuses 'the pole figures are too few to fit' 'polar,azimuth,{100}\n0,0,1\n45,0,2\n'
check "two of one pole" refuses 'the pole figures are too few to fit' "polar,azimuth,{100},{002}\n$rows"
check "one intensity" refuses 'the figure {111} has too few intensities' "${names}0,0,1,1\n45,0,2,\n"
check "an empty figure" refuses 'the figure {111} has no intensity' "${names}0,0,1,\n45,0,2,0\n"
check "a mark for missing values" refuses 'the figure {100} is too far below 0' "$names${rows}30,0,-999,1\n"
check "zero indices" refuses "line 1: column 4, '{000}', .*all zero" "polar,azimuth,{100},{000}\n$rows"
check "indices that a spreadsheet made a number" refuses "line 1: column 4, '-111', names no pole" "polar,azimuth,{100},-111\n$rows"
check "a share of 0" refuses 'line 1: .*share must be above 0' "polar,azimuth,{100},{111}0+{110}1\n$rows"
check "no figure" refuses 'line 1: no column has a pole figure' 'polar,azimuth,intensity\n10,20,30\n'
check "no rows" refuses 'line 1: no rows follow' "$names"
check "a short row" refuses 'line 6: the row has 3 cells' "$names${rows}10,20,3\n"
check "a long row" refuses 'line 6: the row has 5 cells' "$names${rows}10,20,3,5,1\n"
check "a word" refuses "line 6: 'high' in column 3 is not a number" "$names${rows}10,20,high,1\n"
check "a spreadsheet's error" refuses "line 6: '#N/A' starts a row" "$names${rows}#N/A,20,3,1\n"
check "swapped angles" refuses 'line 6: the polar angle 270' "$names${rows}270,20,3,1\n"
check "a zero vector" refuses 'line 2: the direction is zero' 'x,y,z,{100},{111}\n0,0,0,1,1\n'
check "two kinds of mark" refuses "line 6: '1,234' has a comma" "$names${rows}10,20,\"1,234\",1\n"
check "thousands or decimals" refuses 'line 3: .*decimals or thousands' 'polar;azimuth;{100};{111}\n0;0;950;80\n45;0;1.234;70\n'
check "a flag for rows" refuses 'pole figures have no rotations' "$names$rows" --weights 3
check "cross-validation" refuses '--halfwidth auto needs measured orientations' "$names$rows" --halfwidth auto

notes() {
  message=$1
  shift
  on 0 "$@" && says "^note.*$message"
}
notes_nothing() { on 0 "$@" && ! says '^note'; }

# The elastic tensor has 9, 5 and 3 constants of the degree 4 in these groups.
for pair in 1:9 121:5 222:3; do
  check "too few figures for the group ${pair%:*}" notes "2 figures leave.* take ${pair#*:}$" "$names$rows" \
    --group "${pair%:*}" --cell 1,1,1,90,90,90
done
check "enough for a cubic crystal" notes_nothing "$names$rows"
check "a figure that contradicts the group" notes 'does not explain the figure {100}' \
  "${names}0,0,90,1\n0,90,0,1\n0,180,0,1\n0,270,0,1\n45,0,0,1\n"
check "kernels that the bandwidth widens" notes 'bandwidth 6 makes the kernels wider than 20' "$names$rows" --bandwidth 6

without_a_group() { printf "$names$rows" >"$file" && exits 1 "$build/odf" "$file" && says 'give it with --group'; }
check "no group" without_a_group

has_orientations() { on 0 "$1" && says 'a text table'; }
check "Euler angles beside an azimuth" has_orientations 'polar,azimuth,phi1,Phi,phi2\n1,2,10,20,30\n'
check "a title about an azimuth" has_orientations '# tilt, azimuth and more were varied\n10 20 30\n'

round_trip() {
  echo '20 30 10' >"$scratch/one.txt" &&
    exits 0 "$build/odf" "$scratch/one.txt" --group 432 --halfwidth 25 --inverse-pole Z --csv "$file" &&
    exits 0 "$build/odf" "$file" --group 432 --halfwidth 20 && says '^note.*inverse Z.* is left out' &&
    awk '$1 == "maxima" { exit ($2 - 20) ^ 2 + ($3 - 30) ^ 2 + ($4 - 10) ^ 2 > 1 }' "$output"
}
check "the file of --csv is read back" round_trip

finish
