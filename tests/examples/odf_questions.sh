#!/bin/sh
# odf's questions about a texture: the text of each answer, and the cause that each bad one is given.
# test_odf_questions.py checks the numbers in depth.
. tests/check.sh

file=$scratch/data.txt
echo '0 45 0' >"$file" # the Goss component, {011}<100>

# ends STATUS MESSAGE OPTION...
ends() {
  ends_status=$1
  message=$2
  shift 2
  exits "$ends_status" "$build/odf" --halfwidth 90 --bandwidth 1 "$file" "$@" && says "$message"
}

answers() { ends 0 "$@"; }
refuses() { ends 1 "$@" && ! says '^texture'; }
misused() { ends 2 "$@"; }

# ==== The answers =================================================================================

# This kernel is 4 cos(w/2)^2, whose pole figures are 1 + cos(theta), and 1 over opposite directions. It has no
# degree 2, so the Kearns factors are a third, and the stiffness is isotropic: Voigt's C11 is (3 C11 + 2 C12 + 4 C44) / 5.
check "a pole figure" answers '^  {10-11}  *1.0000  *1.0000 ' --group 622 --cell 3,3,5 --pole 10-11
check "its cell" says '^cell  *3 3 5, angles 90 90 120, as given'
check "an inverse one" answers '^  Z .* 45.0  *0.0  0.0 degrees from (101)' --group 432 --inverse-pole nd --halfwidth 20 --bandwidth 12
check "a ball holds (w - sin(2w) / 2) / pi" answers '^  component  *0,45,0  *50.00  *100.00  *18.17$' --component 0,45,0 --radius 90
check "a component by name" answers '^  goss  *{110}<001>  *2.28  *100.00  *2.28$' --group 432 --component Goss
check "a fibre" answers '^  fibre  *{100}:X  *10.22  *100.00  *10.22$' --group 432 --fibre 100:RD
check "a turn" answers '^maxima  *90.0  *45.0  *0.0 ' --rotate Z:90
check "its line" says '^turned  *by 90 degrees about 0 0 1'
check "Mackenzie's angles" answers '^  *40 to  45.0  *17.53  *17.53$' --group 432 --misorientations
check "the misorientation density is 1 + X_1 / 3" answers '^  <0.0000 0.0000 1.0000>  *60.00  *1.6667$' --misorientation-at 0.0,0,1:60
check "the Kearns factors" answers '^  rows  *0.0000  *0.5000  *0.5000$' --group 622 --kearns
check "those of the density" says '^  density  *0.3333  *0.3333  *0.3333$'
check "a stiffness" answers '^  Voigt  *209.20  *100.40  *100.40  *0.00' --group 432 --stiffness 168,121,75
check "one crystal's modulus along a cube's edge" says '^  Hill, rows  *66.68 '
check "a minus sign from a paper" answers '^  {1-10} ' --group 432 --pole '1−10'

exported() {
  answers '^exported  *20 grains' --group 432 --export "$scratch/out.tex" --grains 20 &&
    exits 0 "$build/odf" "$scratch/out.tex" --bandwidth 2 && says 'a VPSC texture' && says '^rows  *20 used, 0 skipped'
}
check "an export is read back" exported
check "with its group" says '^group  *432, from the file'

on_pixels() {
  awk 'BEGIN { for (i = 0; i < 60; i++) print 100 * (i % 3), 40, 50 }' >"$scratch/map.txt" &&
    exits 0 "$build/odf" "$scratch/map.txt" --halfwidth auto --bandwidth 12 && says '^note.*ran into its bound'
}
check "cross-validation on repeated rows" on_pixels

# ==== Values that are wrong for any crystal =======================================================

check "zero indices" misused "pole '000': the indices are all zero" --pole 000
check "four zeros" misused 'all zero' --fibre 0,0,0,0:Z
check "too few indices" misused 'three or four indices' --pole 11
check "too many" misused 'three or four indices' --pole 11111
check "an open bracket" misused 'in brackets' --pole '{111'
check "a wrong third index" misused 'must sum to 0' --pole 1011
check "a huge index" misused 'beyond 999' --pole 1,1,1000
check "a zero direction" misused 'direction is zero' --inverse-pole 0,0,0
check "a zero axis" misused 'direction is zero' --rotate 0,0,0:90
check "a direction out of its plane" misused 'does not lie in the plane' --component '{111}<100>'
check "a huge stiffness" misused 'beyond 1e30' --stiffness 1e308,1,1e308
check "too many components" misused 'limit of 24' --component all --component all --component cube
for words in radius=0 radius=91 radius=nan cell=1,2 cell=1,2,0 cell=1,2,3,90,90,180 component=bras component=1,2 \
  fibre=gama fibre=111:W rotate=90 rotate=Z:x rotate=edax-5 inverse-pole=W misorientation-at=111 stiffness=1,2 \
  stiffness=1,2,inf grains=0 grains=100001 sections=400 sections= scale=sqrt csv= export=--json halfwidth=automatic; do
  check "--$words" misused "${words%%=*} takes" "--$words"
done
for words in radius=5 grains=5 sections=45 scale=log; do check "--$words alone" misused "${words%%=*} needs" "--$words"; done

# ==== Questions that do not suit the crystal ======================================================

check "no cell" refuses 'direction of {10-11} depends on the cell; give --cell' --group 622 --pole 10-11
check "no need for one" answers '^  {21-30} ' --group 622 --pole 21-30
check "a cubic cell for a hexagonal group" refuses 'does not fit the group 622, which needs a = b and' --group 622 --cell 3,3,3,90,90,90
check "unequal edges for a cubic one" refuses 'does not fit the group 432, which needs a = b = c' --group 432 --cell 3,3,4
check "the wrong unique axis" refuses 'needs alpha = gamma = 90' --group 121 --cell 3,4,5,90,90,100
check "a monoclinic cell without angles" refuses 'all six numbers' --group 2/m --cell 3,4,5
check "a flat cell" refuses 'enclose no volume' --cell 3,4,5,120,120,120
check "four indices for a cube" refuses 'neither hexagonal nor trigonal' --group 432 --pole 10-10
check "indices without a lattice" refuses 'has no cell' --group 532 --pole 100
check "a cubic name" refuses 'a name for cubic metals' --group 622 --component goss
check "an askew fibre" refuses 'askew' --specimen 222 --fibre 0.0,0,1:1,2,3
check "Kearns for a cube" refuses 'kearns needs a hexagonal' --group 432 --kearns
check "an unstable crystal" refuses 'not positive definite' --group 432 --stiffness 121,168,75
check "a cubic stiffness for a hexagonal group" refuses 'stiffness does not fit the group 622' --group 622 --stiffness 168,121,75
check "cross-validation of one row" refuses 'needs two rotations' --halfwidth auto
check "ghosts without pole figures" refuses 'only pole figures' --no-ghost-correction
check "an export without its axes" refuses 'give --cell' --axes 'a*' --export "$scratch/none.tex"
check "and no file" [ ! -e "$scratch/none.tex" ]
check "one name for two files" refuses 'csv and --export name the same file' --csv "$scratch/x" --export "$scratch/x"
check "an export over the input" refuses 'is the input' --export "$file"

printf '# Symmetry 62\n# LatticeConstants 3 4 5 90 90 90\n1.234 0.567 2.345\n' >"$file"
check "a file's cell that does not fit" refuses 'the cell 3,4,5,90,90,90 does not fit.*give --cell' --pole 10-11
check "it does no harm until it is needed" answers '^  {0001} ' --pole 0001

printf '%% MTEX ODF\n%% crystal symmetry: "432"\n%% specimen symmetry: "222"\n%% phi1 Phi phi2 weight\n10 20 30 1\n' >"$file"
check "a turn of rows that lack their images" refuses 'save the density, and rotate that' --rotate Z:30

finish
