#include "cases.h"

const char *const transform_names[TRANSFORM_COUNT] = {"nsoft", "wigner"};
const char *const direction_names[DIRECTION_COUNT] = {"forward", "adjoint"};

/* clang-format off */
const bench_case cases[] = {
    /* name  transform  N  nodes            real   left  right */
    {"A",    NSOFT,    32, 32 * 32 * 32,    false, "C1", "C1"},
    {"B",    NSOFT,    64, 64 * 64 * 64,    false, "C1", "C1"},
    {"C",    NSOFT,   128, 128 * 128 * 128, false, "C1", "C1"},
    {"D",    NSOFT,    64, 1000000,         true,  "C1", "C1"},
    {"E",    NSOFT,   128, 10000,           true,  "C1", "C1"},
    {"F",    NSOFT,   128, 1000000,         true,  "C1", "C1"},
    {"G",    NSOFT,   128, 1000000,         true,  "C1", "O"},
    {"H",    NSOFT,    25, 8100,            true,  "C1", "D6"},
    {"W64",  WIGNER,   64, 0,               false, "C1", "C1"},
    {"W128", WIGNER,  128, 0,               false, "C1", "C1"},
};

const contender contenders[CONTENDER_COUNT] = {
    {"gaussian",      "Gaussian",      NSOFT,  true},
    {"kaiser-bessel", "Kaiser-Bessel", NSOFT,  true},
    {"mtex",          "MTEX",          NSOFT,  false},
    {"ducc0",         "MTEX + ducc0",  NSOFT,  false},
    {"direct",        "Direct",        WIGNER, true},
    {"mtex",          "MTEX",          WIGNER, false},
};
/* clang-format on */

const int case_count = sizeof cases / sizeof *cases;

static size_t coefficient_doubles(const bench_case *c) {
  const size_t n = (size_t)c->bandwidth;
  return 2 * (n + 1) * (2 * n + 1) * (2 * n + 3) / 3;
}

/* What the forward transform makes of the coefficients: values at nodes, or the Fourier cube. */
static size_t image_doubles(const bench_case *c) {
  const size_t side = 2 * (size_t)c->bandwidth + 1;
  if (c->transform == WIGNER) return 2 * side * side * side;
  return (c->real ? 1 : 2) * (size_t)c->nodes;
}

size_t case_rotation_doubles(const bench_case *c) { return 3 * (size_t)c->nodes; }

size_t case_input_doubles(const bench_case *c, direction way) {
  return way == FORWARD ? coefficient_doubles(c) : image_doubles(c);
}

size_t case_output_doubles(const bench_case *c, direction way) {
  return way == FORWARD ? image_doubles(c) : coefficient_doubles(c);
}
