/* Each instruction set that the processor has, or that is emulated, forced in turn. */
#include "subjects.h"
#include "support/hooks.h"
#include "support/job.h"
#include "support/library.h"
#include "support/problem.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The tests of kernels have CASES loop indices for each instruction set. */
#define CASES 4
static so3dfs_isa isa_number(int i) { return (so3dfs_isa)(i / CASES); }

static bool is_available(so3dfs_isa isa) { return so3dfs_isa_in_use(isa) == isa; }

/* Right results alone would not show that the cap was heeded. */
static void assert_only_this_isa_ran(so3dfs_isa isa) {
  if (!library_is_emulated) return;
  for (int other = SO3DFS_ISA_SSE2; other <= SO3DFS_ISA_AVX512; other++)
    ck_assert_msg((hooks.vector_products[other] > 0) == (other == (int)isa),
                  "instruction set %d made %llu products under the cap %d", other,
                  hooks.vector_products[other], isa);
}

START_TEST(a_cap_gives_the_best_instruction_set_up_to_it) {
  so3dfs_isa best = SO3DFS_ISA_PLAIN;
  for (int cap = SO3DFS_ISA_PLAIN; cap <= SO3DFS_ISA_AVX512; cap++) {
    if (is_available((so3dfs_isa)cap)) best = (so3dfs_isa)cap;
    ck_assert_int_eq(so3dfs_isa_in_use((so3dfs_isa)cap), best);
  }
  ck_assert_int_eq(so3dfs_isa_in_use(SO3DFS_ISA_BEST), best);
}
END_TEST

/* Otherwise the tests below could pass by leaving an instruction set out. */
START_TEST(what_the_processor_has_is_available) {
  bool has[SO3DFS_ISA_AVX512 + 1] = {[SO3DFS_ISA_PLAIN] = true};
#if defined(__GNUC__) && defined(__x86_64__)
  has[SO3DFS_ISA_SSE2] = true;
  has[SO3DFS_ISA_AVX2] = library_has_avx && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  has[SO3DFS_ISA_AVX512] = library_has_avx && __builtin_cpu_supports("avx512f");
#elif defined(__GNUC__) && defined(__aarch64__)
  has[SO3DFS_ISA_NEON] = true;
#endif
  for (int isa = SO3DFS_ISA_PLAIN; isa <= SO3DFS_ISA_AVX512; isa++)
    if ((has[isa] && library_has_intrinsics) || (library_is_emulated && isa != SO3DFS_ISA_NEON))
      ck_assert_msg(is_available((so3dfs_isa)isa), "instruction set %d is missing", isa);
}
END_TEST

/* The classical bounds on the error of gridding along one axis, for a window of 2m points, and an
 * allowance for rounding. */
static double gridding_bound(const so3dfs_options *options) {
  const double sigma = options->oversampling, m = options->window_width / 2.0, root = sqrt(1 - 1 / sigma);
  const double gaussian = 4 * exp(-PI * m * (1 - 1 / (2 * sigma - 1)));
  const double kaiser_bessel = 4 * PI * (sqrt(m) + m) * sqrt(root) * exp(-2 * PI * m * root);
  return (options->window == SO3DFS_GAUSSIAN ? gaussian : kaiser_bessel) + TIGHTEST_TOLERANCE;
}

/* Lone nodes and a cluster, as kernels may treat nodes that share grid points together. */
static problem mixed_problem(so3dfs_space space) {
  const size_t count = 32, clustered = 16;
  double *rotations = random_rotations(count);
  memcpy(rotations, random_cluster(clustered, random_rotations(1), 0.2), 3 * clustered * sizeof(double));
  return problem_at(space, count, rotations);
}

static void assert_window_is_right(const problem *p, int i, int width) {
  const so3dfs_options options = {
      .window = window_number(i), .oversampling = 3, .window_width = width, .isa = isa_number(i)};
  so3dfs_nsoft *plan = plan_for(p, &options);
  ck_assert_int_eq(info_of(plan).window_width[2], width);
  assert_plan_within(plan, p, gridding_bound(&options));
  assert_adjointness(plan, p, 1e-13);
  so3dfs_nsoft_destroy(plan);
}

START_TEST(window_kernels_are_right_at_every_width) {
  const problem p = mixed_problem(space_number(_i, 4));
  for (int width = 2; width <= 32; width++) assert_window_is_right(&p, _i, width);
  assert_only_this_isa_ran(isa_number(_i));
}
END_TEST

/* Nodes are swept in groups if their rows lie close, and a crowded column takes several batches and queues.
 * The widths give every number of vectors that a kernel holds at once. */
START_TEST(window_kernels_are_right_on_dense_nodes) {
  static const struct {
    size_t count;
    int widest;
  } sets[] = {{200, 20}, {1500, 10}, {12000, 4}};
  for (int i = 0; i < LENGTH(sets); i++) {
    const problem p =
        problem_sampled(space_number(_i, 2), sets[i].count, random_rotations(sets[i].count), 200);
    for (int width = 2 + _i % CASES / 2; width <= sets[i].widest; width += 2)
      assert_window_is_right(&p, _i, width);
  }
  assert_only_this_isa_ran(isa_number(_i));
}
END_TEST

/* The bandwidths leave every remainder by the vector length. */
START_TEST(degree_kernels_are_right_at_every_small_bandwidth) {
  for (int N = 0; N <= 16; N++) {
    job j = job_sized(_i % CASES, N, 0);
    j.options.isa = isa_number(_i);
    const double *expected =
        (j.adjoint ? reference_wigner_adjoint : reference_wigner_forward)(&j.space, j.input);
    assert_outputs_agree(&j, job_result(&j), expected, 1e-14);
  }
  assert_only_this_isa_ran(isa_number(_i));
}
END_TEST

START_TEST(tolerances_are_met_on_both_paths) {
  static const double tolerances[] = {1e-3, 1e-8, TIGHTEST_TOLERANCE};
  const so3dfs_space space = space_number(_i, 17);
  const problem few = problem_at(space, 2, random_rotations(2));
  const problem many = problem_sampled(space, 400, random_rotations(400), 10);
  for (int i = 0; i < LENGTH(tolerances); i++) {
    const so3dfs_options options = {
        .tolerance = tolerances[i], .window = window_number(_i), .isa = isa_number(_i)};
    ck_assert(assert_solves(&few, &options, options.tolerance).direct_sum);
    ck_assert(!assert_solves(&many, &options, options.tolerance).direct_sum);
  }
  assert_only_this_isa_ran(isa_number(_i));
}
END_TEST

/* The step is prime to the catalogue's periods, so each instruction set meets all arrangements. */
START_TEST(every_transform_is_right_in_symmetric_spaces) {
  const so3dfs_options options = {
      .tolerance = 1e-10, .window = window_number(_i), .isa = isa_number(_i), .oversampling = 2};
  const so3dfs_options automatic = {.isa = options.isa};
  for (int step = 0; step < 4; step++) {
    const int i = 29 * (4 * _i + step) % SPACE_COUNT;
    const so3dfs_space space = symmetric_space(i, varied_bandwidth(i));
    const problem one = problem_at(space, 1, random_rotations(1));
    const problem many = problem_sampled(space, 300, random_rotations(300), 10);
    ck_assert(assert_solves(&one, &automatic, TIGHTEST_TOLERANCE).direct_sum);
    assert_solves(&many, &options, options.tolerance);
    assert_wigner_transform_is_right(space, &options);
    assert_grid_is_right(space, rule_number(i / 2), &options, 10);
  }
  assert_only_this_isa_ran(options.isa);
}
END_TEST

/* The bandwidths leave every remainder by the vector length. */
START_TEST(grid_kernels_are_right_at_every_small_bandwidth) {
  const so3dfs_options options = {.isa = isa_number(_i)};
  for (int N = 0; N <= 9; N++) assert_grid_is_right(space_number(_i, N), rule_number(_i / 2), &options, 8);
  assert_only_this_isa_ran(options.isa);
}
END_TEST

void add_isa_tests(TCase *tests) {
  const bool best_only = getenv("TEST_BEST_ISA_ONLY"); /* for an emulator, where time is short */
  tcase_add_test(tests, a_cap_gives_the_best_instruction_set_up_to_it);
  tcase_add_test(tests, what_the_processor_has_is_available);
  for (int isa = SO3DFS_ISA_PLAIN; isa <= SO3DFS_ISA_AVX512; isa++) {
    if (!is_available((so3dfs_isa)isa) || (best_only && isa != (int)so3dfs_isa_in_use(SO3DFS_ISA_BEST)))
      continue;
    const int first = CASES * isa, end = first + CASES;
    tcase_add_loop_test(tests, window_kernels_are_right_at_every_width, first, end);
    tcase_add_loop_test(tests, window_kernels_are_right_on_dense_nodes, first, end);
    tcase_add_loop_test(tests, degree_kernels_are_right_at_every_small_bandwidth, first, end);
    tcase_add_loop_test(tests, tolerances_are_met_on_both_paths, first, end);
    tcase_add_loop_test(tests, every_transform_is_right_in_symmetric_spaces, first, end);
    tcase_add_loop_test(tests, grid_kernels_are_right_at_every_small_bandwidth, first, end);
  }
}
