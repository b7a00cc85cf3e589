#include "entries.h"

#include "harness.h"
#include "random.h"

#include <stdlib.h>
#include <string.h>

#define ENTRY(name) static so3dfs_status name(const inputs *in, double *out, const so3dfs_options *options)

/* An entry that is one call, and may have no use for the options. */
#define CALL(name, call) \
  ENTRY(name) {          \
    (void)options;       \
    return call;         \
  }

#define SPACE (&in->space)

static const double a_direction[3] = {1, -2, 0.5};
static const double three_weights[3] = {0.5, -1, 2};

/* ==== Plans =================================================================================== */

static so3dfs_status wigner(const inputs *in, double *out, const so3dfs_options *options, bool adjoint) {
  so3dfs_wigner *plan = NULL;
  so3dfs_status status = so3dfs_wigner_create(&plan, SPACE, options);
  if (status == SO3DFS_OK)
    status = (adjoint ? so3dfs_wigner_adjoint : so3dfs_wigner_forward)(plan, in->data, out);
  so3dfs_wigner_destroy(plan);
  return status;
}

static so3dfs_status nsoft(const inputs *in, double *out, const so3dfs_options *options, bool adjoint) {
  so3dfs_nsoft *plan = NULL;
  so3dfs_status status = so3dfs_nsoft_create(&plan, SPACE, options);
  if (status == SO3DFS_OK) status = so3dfs_nsoft_set_nodes(plan, in->count, in->rotations);
  if (status == SO3DFS_OK)
    status = (adjoint ? so3dfs_nsoft_adjoint : so3dfs_nsoft_forward)(plan, in->data, out);
  so3dfs_nsoft_destroy(plan);
  return status;
}

static so3dfs_status grid(const inputs *in, double *out, const so3dfs_options *options, bool adjoint) {
  so3dfs_grid *plan = NULL;
  so3dfs_status status =
      so3dfs_grid_create(&plan, SPACE, adjoint ? SO3DFS_GAUSS_LEGENDRE : SO3DFS_CLENSHAW_CURTIS, options);
  if (status == SO3DFS_OK)
    status = (adjoint ? so3dfs_grid_analyze : so3dfs_grid_synthesize)(plan, in->data, out);
  so3dfs_grid_destroy(plan);
  return status;
}

static so3dfs_status interpolator(const inputs *in, double *values, double *gradients,
                                  const so3dfs_options *options) {
  so3dfs_interpolator *made = NULL;
  so3dfs_status status = so3dfs_interpolator_create(&made, SPACE, in->data, options);
  if (status == SO3DFS_OK) status = so3dfs_interpolate(made, in->count, in->rotations, values, gradients);
  so3dfs_interpolator_destroy(made);
  return status;
}

/* The values that come with them are dropped. */
ENTRY(interpolate_derivatives) {
  double *values = calloc(in->count < in->output_doubles ? in->count + 1 : 1, 2 * sizeof *values);
  const so3dfs_status status = interpolator(in, values, out, options);
  free(values);
  return status;
}

CALL(interpolate, interpolator(in, out, NULL, options))
CALL(wigner_forward, wigner(in, out, options, false))
CALL(wigner_adjoint, wigner(in, out, options, true))
CALL(nsoft_forward, nsoft(in, out, options, false))
CALL(nsoft_adjoint, nsoft(in, out, options, true))
CALL(grid_synthesize, grid(in, out, options, false))
CALL(grid_analyze, grid(in, out, options, true))

/* ==== Single calls ============================================================================ */

CALL(wigner_d, so3dfs_wigner_d(in->space.bandwidth, in->rotations[1], out))
CALL(wigner_unitary, so3dfs_wigner_unitary(in->space.bandwidth, in->rotations, out))
CALL(convert_rotations,
     so3dfs_convert_rotations(in->count, SO3DFS_EULER_ZYZ, in->rotations, SO3DFS_MATRIX, out))
CALL(pack, so3dfs_pack(SPACE, in->data, out))
CALL(unpack, so3dfs_unpack(SPACE, in->data, out))
CALL(evaluate, so3dfs_evaluate(SPACE, in->data, in->count, in->rotations, out, options))
CALL(evaluate_adjoint, so3dfs_evaluate_adjoint(SPACE, in->data, in->count, in->rotations, out, options))
CALL(convert_coefficients, so3dfs_convert_coefficients(SPACE, in->data, SPACE, out, options))
CALL(export_coefficients, so3dfs_export_coefficients(SPACE, in->data, SO3DFS_LAYOUT_NFFT3, out, options))
CALL(import_coefficients, so3dfs_import_coefficients(SPACE, SO3DFS_LAYOUT_MTEX, in->data, out, options))
CALL(gradient, so3dfs_gradient(SPACE, in->data, SPACE, out, options))
CALL(rotate, so3dfs_rotate(SPACE, in->data, in->rotations, in->rotations + 3, SPACE, out, options))
CALL(convolve, so3dfs_convolve(SPACE, in->data, SPACE, in->data, SPACE, out, options))
CALL(filter, so3dfs_filter(SPACE, in->data, in->data, SPACE, out, options))
CALL(density, so3dfs_density(SPACE, in->count, in->rotations, NULL, 0.5, out, options))
CALL(texture_index, so3dfs_texture_index(SPACE, in->data, out))
CALL(entropy, so3dfs_entropy(SPACE, in->data, out, options))
CALL(random_draws, so3dfs_random_rotations(SPACE, in->data, 1, in->count, out, options))
CALL(sphere_correlation, so3dfs_sphere_correlation(SPACE, in->data, in->data, out, options))
CALL(shell_correlation, so3dfs_shell_correlation(SPACE, 3, in->data, in->data, three_weights, out, options))
CALL(pole_figure, so3dfs_pole_figure(SPACE, in->data, a_direction, in->count, in->rotations, out, options))
CALL(inverse_pole_figure,
     so3dfs_inverse_pole_figure(SPACE, in->data, a_direction, in->count, in->rotations, out, options))
CALL(sobolev_norm, so3dfs_sobolev_norm(SPACE, in->data, 1.5, out))
CALL(cube_sobolev_norm, so3dfs_cube_sobolev_norm(SPACE, in->data, 1.5, out))

/* It works in place. A refusal that leaves the copy alone counts as writing nothing. */
ENTRY(symmetrize) {
  const size_t size = so3dfs_coefficient_doubles(SPACE), doubles = size < in->output_doubles ? size : 0;
  (void)options;
  memcpy(out, in->data, doubles * sizeof *out);
  const so3dfs_status status = so3dfs_symmetrize(SPACE, out);
  if (status != SO3DFS_OK && same_bits(out, in->data, doubles)) mark_untouched(out, doubles);
  return status;
}

/* A square, unless its grid would be past the greatest bandwidth. */
ENTRY(multiply) {
  so3dfs_space second = in->space;
  if (second.bandwidth > 2 * SO3DFS_MAX_BANDWIDTH / 3) second.bandwidth = 1;
  return so3dfs_multiply(SPACE, in->data, &second, in->data, SPACE, out, options);
}

/* The value alone, as a ridge has no one place. */
ENTRY(maxima) {
  double rotation[3];
  size_t found = 0;
  return so3dfs_maxima(SPACE, in->data, 1, rotation, out, &found, options);
}

/* So strong a penalty converges in a few iterations, and to the last digits. */
ENTRY(fit) {
  const so3dfs_fit_options penalty = {.regularization = 1e4, .convergence = 1e-12};
  return so3dfs_fit(SPACE, in->count, in->rotations, in->data, NULL, &penalty, out, NULL, options);
}

/* ==== Textures ================================================================================ */

/* The regions are too small to overlap, which keeps them quick and exact. */
CALL(invert, so3dfs_invert(SPACE, in->data, SPACE, out, options))
CALL(ball_volume, so3dfs_volume(SPACE, in->data, in->rotations, 0.01, out, options))
CALL(fibre_volume, so3dfs_fibre_volume(SPACE, in->data, a_direction, three_weights, 1e-3, out, options))
CALL(fibre_density, so3dfs_fibre_density(SPACE, a_direction, three_weights, 0.5, out, options))
CALL(mean_tensor, so3dfs_mean_tensor(SPACE, in->data, 1, a_direction, out, options))

/* At the bound it has a result too. */
ENTRY(halfwidth) {
  const so3dfs_status status = so3dfs_density_halfwidth(SPACE, in->count, in->rotations, NULL, out, options);
  return status == SO3DFS_ERROR_HALFWIDTH_BOUND ? SO3DFS_OK : status;
}

/* One rotation settles in a few steps. Many would turn a rounding error into another result. */
ENTRY(representatives) {
  const size_t count = in->count > 0 && in->count <= SO3DFS_MAX_NODES ? 1 : in->count;
  return so3dfs_representative_rotations(SPACE, in->data, 1, count, out, options);
}

ENTRY(reconstruction) {
  static const double directions[9] = {0, 0, 1, 1, 2, 3, -2, 1, 0}, intensities[4] = {3, 1, 2, 4};
  const so3dfs_measured_figure figures[2] = {
      {1, a_direction, NULL, 3, directions, intensities, NULL},
      {2, directions, NULL, 3, directions, intensities + 1, intensities}};
  const so3dfs_reconstruction_options brief = {.max_iterations = 2};
  return so3dfs_reconstruct_density(SPACE, 2, figures, &brief, out, NULL, NULL, options);
}

/* ==== The table =============================================================================== */

enum { OPERATION = TAKES_SPACE | TAKES_DATA | ALLOCATES, TRANSFORM = OPERATION | TAKES_OPTIONS };

#define NAMED(run) #run, run

const entry entries[] = {{NAMED(wigner_d), TAKES_ROTATION | ALLOCATES},
                         {NAMED(wigner_unitary), TAKES_ROTATION | ALLOCATES},
                         {NAMED(convert_rotations), TAKES_NODES},
                         {NAMED(symmetrize), OPERATION},
                         {NAMED(pack), OPERATION},
                         {NAMED(unpack), OPERATION},
                         {NAMED(wigner_forward), TRANSFORM},
                         {NAMED(wigner_adjoint), TRANSFORM},
                         {NAMED(nsoft_forward), TRANSFORM | TAKES_NODES},
                         {NAMED(nsoft_adjoint), TRANSFORM | TAKES_NODES},
                         {NAMED(evaluate), TRANSFORM | TAKES_NODES},
                         {NAMED(evaluate_adjoint), TRANSFORM | TAKES_NODES},
                         {NAMED(interpolate), TRANSFORM | TAKES_NODES},
                         {NAMED(interpolate_derivatives), TRANSFORM | TAKES_NODES},
                         {NAMED(grid_synthesize), TRANSFORM},
                         {NAMED(grid_analyze), TRANSFORM},
                         {NAMED(convert_coefficients), TRANSFORM},
                         {NAMED(export_coefficients), TRANSFORM},
                         {NAMED(import_coefficients), TRANSFORM},
                         {NAMED(gradient), TRANSFORM},
                         {NAMED(rotate), TRANSFORM | TAKES_ROTATION},
                         {NAMED(convolve), TRANSFORM},
                         {NAMED(filter), TRANSFORM},
                         {NAMED(multiply), TRANSFORM},
                         {NAMED(density), (TRANSFORM | TAKES_NODES) & ~TAKES_DATA},
                         {NAMED(texture_index), OPERATION},
                         {NAMED(entropy), TRANSFORM},
                         {NAMED(random_draws), TRANSFORM | TAKES_COUNT},
                         {NAMED(maxima), TRANSFORM},
                         {NAMED(sphere_correlation), TRANSFORM},
                         {NAMED(shell_correlation), TRANSFORM},
                         {NAMED(pole_figure), TRANSFORM | TAKES_COUNT},
                         {NAMED(inverse_pole_figure), TRANSFORM | TAKES_COUNT},
                         {NAMED(fit), TRANSFORM | TAKES_NODES},
                         {NAMED(invert), TRANSFORM},
                         {NAMED(ball_volume), TRANSFORM | TAKES_ROTATION},
                         {NAMED(fibre_volume), TRANSFORM},
                         {NAMED(fibre_density), TRANSFORM & ~TAKES_DATA},
                         {NAMED(mean_tensor), TRANSFORM},
                         {NAMED(halfwidth), (TRANSFORM | TAKES_NODES) & ~TAKES_DATA},
                         {NAMED(representatives), TRANSFORM | TAKES_COUNT},
                         {NAMED(reconstruction), TRANSFORM & ~TAKES_DATA},
                         {NAMED(sobolev_norm), OPERATION},
                         {NAMED(cube_sobolev_norm), OPERATION & ~ALLOCATES}};

const int entry_count = LENGTH(entries);

bool has_traits(const entry *e, int traits) { return (e->traits & traits) == traits; }

/* The largest arrays are three of coefficients, the values on a grid, and a matrix for each node. */
inputs inputs_for(so3dfs_space space, size_t count) {
  const size_t side = 2 * (size_t)space.bandwidth + 3, doubles = 2 * side * side * side;
  double *data = random_doubles(doubles + 2 * count);
  data[0] = 10;
  return (inputs){space, data, count, random_rotations(count + 1), doubles + 9 * count};
}

double *output_of(const entry *e, const inputs *in, const so3dfs_options *options) {
  double *output = new_zeros(in->output_doubles);
  assert_status_at(__FILE__, __LINE__, e->name, e->run(in, output, options), SO3DFS_OK);
  return output;
}
