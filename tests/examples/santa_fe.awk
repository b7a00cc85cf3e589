# The Santa Fe model from its closed form: 0.73 uniform, and 0.27 of a von Mises-Fisher kernel of 10 degrees,
# with the groups 222 and 432. The variable `job` says what is printed:
#
#     figures   a table of four pole figures, over the quadrant that the specimen's group leaves
#     places    the flags --at for evenly spread orientations
#     error     half the mean distance between the model and the densities at those, in odf's report

function bunge(phi1, Phi, phi2, m) {
  m[0, 0] = cos(phi1) * cos(phi2) - sin(phi1) * cos(Phi) * sin(phi2)
  m[0, 1] = -cos(phi1) * sin(phi2) - sin(phi1) * cos(Phi) * cos(phi2)
  m[1, 0] = sin(phi1) * cos(phi2) + cos(phi1) * cos(Phi) * sin(phi2)
  m[1, 1] = -sin(phi1) * sin(phi2) + cos(phi1) * cos(Phi) * cos(phi2)
  m[0, 2] = sin(phi1) * sin(Phi); m[1, 2] = -cos(phi1) * sin(Phi)
  m[2, 0] = sin(Phi) * sin(phi2); m[2, 1] = sin(Phi) * cos(phi2); m[2, 2] = cos(Phi)
}

# The sign of an axis under one of the four rotations of 222.
function sign(turn, axis) { return turn == 3 || turn == axis ? 1 : -1 }

# The centre's 96 images. The cubic group permutes the columns; an odd permutation also negates them.
function list_images(    centre, n, order, odd, i, j) {
  bunge(296.565 * degree, 48.1897 * degree, 26.565 * degree, centre)
  for (n = 0; n < 96; n++) {
    order = int(n / 16); odd = order < 3 ? 1 : -1
    for (i = 0; i < 3; i++)
      for (j = 0; j < 3; j++)
        image[9 * n + 3 * i + j] = odd * sign(n % 4, i) * sign(int(n / 4) % 4, j) * centre[i, (order + odd * j) % 3]
  }
}

function kernel(cosine) { return exp(kappa * (cosine - 1)) / mean_of_kernel }

# The kernel's mean over the rotations that take a pole to an angle with this cosine from its place.
function ring(cosine,    i, sum) {
  for (i = 0.5; i < 16; i++) sum += kernel((1 + cosine) * (1 + cos(pi * i / 16)) / 2 - 1)
  return sum / 16
}

function figure(h, k, l, x, y, z,    n, cosine, sum) {
  for (n = 0; n < 9 * 96; n += 9) {
    cosine = x * (image[n] * h + image[n + 1] * k + image[n + 2] * l)
    cosine += y * (image[n + 3] * h + image[n + 4] * k + image[n + 5] * l)
    cosine += z * (image[n + 6] * h + image[n + 7] * k + image[n + 8] * l)
    cosine = sqrt(cosine ^ 2 / (h * h + k * k + l * l))
    if (cosine > 0.5) sum += ring(cosine) / 2
  }
  return 0.73 + 0.27 * sum / 96
}

function density(angles,    m, n, e, trace, sum) {
  bunge(angles[1] * degree, angles[2] * degree, angles[3] * degree, m)
  for (n = 0; n < 96; n++) {
    trace = 0
    for (e = 0; e < 9; e++) trace += image[9 * n + e] * m[int(e / 3), e % 3]
    sum += kernel((trace - 1) / 2)
  }
  return 0.73 + 0.27 * sum / 96
}

# A Kronecker sequence, in tenths of a degree, which the report repeats exactly.
function place(n,    z) {
  z = 2 * (n * 0.6710436 % 1) - 1
  return sprintf("%.1f,%.1f,%.1f", n * 0.8191725 % 1 * 360, atan2(sqrt(1 - z * z), z) / degree, n * 0.5497005 % 1 * 360)
}

function print_figures(    polar, azimuth, x, y, z) {
  print "polar azimuth {100} {110} {111} {211}"
  for (polar = 0; polar <= 90; polar += 5)
    for (azimuth = 0; azimuth <= 90; azimuth += 5) {
      x = sin(polar * degree) * cos(azimuth * degree); y = sin(polar * degree) * sin(azimuth * degree)
      z = cos(polar * degree)
      print polar, azimuth, figure(1, 0, 0, x, y, z), figure(1, 1, 0, x, y, z),
        figure(1, 1, 1, x, y, z), figure(2, 1, 1, x, y, z)
    }
}

BEGIN {
  pi = atan2(0, -1); degree = pi / 180; places = 500
  kappa = log(2) / (1 - cos(10 * degree))
  for (i = 0.5; i < 100; i++) mean_of_kernel += exp(kappa * (cos(pi * i / 100) - 1)) * (1 - cos(pi * i / 100)) / 100
  list_images()
  if (job == "figures") print_figures()
  for (i = 1; i <= places && job == "places"; i++) print "--at", place(i)
}

/^density at/ { has_begun = 1 }

has_begun {
  split(place(++count), angles, ",")
  distance += sqrt(($NF - density(angles)) ^ 2)
}

END {
  if (job == "error" && count != places) exit 1
  if (job == "error") print distance / (2 * count)
}
