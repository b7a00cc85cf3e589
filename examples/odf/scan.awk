# Prints a made-up EBSD scan in EDAX's format, for docs/odf-walkthrough.md: awk -f examples/odf/scan.awk
#
# It is rolled copper, with one point in each of 900 grains. The sheet was mounted with its rolling direction along Y.

# From 0 to 1. Every awk has another rand, but this gives the same numbers in all.
function uniform() {
  seed = seed * 16807 % 2147483647
  return seed / 2147483647
}

function scatter() { return 15 * (uniform() + uniform() + uniform() - 1.5) }

function radians(degrees) { return (degrees + 720) % 360 * atan2(0, -1) / 180 }

# A grain near a component, or near one of its three mirror images in a rolled sheet.
function near(a, b, c) {
  phi1 = a + scatter()
  Phi = b + scatter()
  phi2 = c + scatter()
  if (uniform() < 0.5) phi1 += 180
  if (uniform() < 0.5) {
    phi1 = -phi1
    Phi = 180 - Phi
    phi2 += 180
  }
}

function anywhere(    cosine) {
  cosine = 2 * uniform() - 1
  Phi = atan2(sqrt(1 - cosine ^ 2), cosine) / radians(1)
  phi1 = 360 * uniform()
  phi2 = 360 * uniform()
}

BEGIN {
  seed = 2024
  print "# Phase 1\n# MaterialName Copper\n# Symmetry 43\n# LatticeConstants 3.615 3.615 3.615 90 90 90"
  for (point = 0; point < 900; point++) {
    kind = uniform()
    if (kind < 0.30) near(35, 45, 0) # brass
    else if (kind < 0.50) near(90, 35, 45) # copper
    else if (kind < 0.75) near(59, 37, 63) # S
    else anywhere()
    printf "%.5f %.5f %.5f ", radians(phi1 + 90), radians(Phi), radians(phi2)
    print 50 * (point % 30), 50 * int(point / 30), 100, 0.8, 1
  }
}
