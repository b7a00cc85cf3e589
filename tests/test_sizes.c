/* Array layouts and sizes, up to those that overflow 32 bits. */
#include "subjects.h"
#include "support/hooks.h"
#include "support/random.h"

#include <limits.h>
#include <stdint.h>

/* The bandwidths at which some count of entries or bytes first passes 2^31 or 2^32, and the last. */
static const int huge_bandwidths[] = {255, 322, 645, 812, 1172, SO3DFS_MAX_BANDWIDTH};

START_TEST(coefficients_are_ordered_by_degree_then_k_then_l) {
  size_t next = 0;
  for (int n = 0; n <= 6; n++) {
    for (int k = -n; k <= n; k++)
      for (int l = -n; l <= n; l++) ck_assert_uint_eq(so3dfs_index(n, k, l), next++);
    const so3dfs_space space = {.bandwidth = n, .real = _i};
    ck_assert_uint_eq(so3dfs_coefficient_doubles(&space), 2 * next);
  }
}
END_TEST

START_TEST(the_cube_is_ordered_by_k_then_j_then_l) {
  for (int N = 0; N <= 3; N++) {
    size_t next = 0;
    for (int k = -N; k <= N; k++)
      for (int j = -N; j <= N; j++)
        for (int l = -N; l <= N; l++) ck_assert_uint_eq(so3dfs_cube_index(N, k, j, l), next++);
    const so3dfs_space space = {.bandwidth = N, .real = _i};
    ck_assert_uint_eq(so3dfs_cube_doubles(&space), 2 * next);
  }
}
END_TEST

static void assert_extent(size_t doubles, size_t last_index, uint64_t entries) {
  if (entries > SIZE_MAX / (2 * sizeof(double))) {
    ck_assert_uint_eq(doubles, 0);
    return;
  }
  ck_assert_uint_eq(doubles, 2 * entries);
  ck_assert_uint_eq(last_index, entries - 1);
}

START_TEST(huge_arrays_have_exact_sizes) {
  const int N = huge_bandwidths[_i];
  const so3dfs_space space = {.bandwidth = N};
  uint64_t coefficients = 0, side = 0;
  for (int n = 0; n <= N; n++) {
    side = 2 * (uint64_t)n + 1;
    coefficients += side * side;
  }
  assert_extent(so3dfs_coefficient_doubles(&space), so3dfs_index(N, N, N), coefficients);
  assert_extent(so3dfs_cube_doubles(&space), so3dfs_cube_index(N, N, N, N), side * side * side);
}
END_TEST

/* A size that has wrapped around is too small. Only a narrow address space excuses a refusal. */
static void assert_bytes_between(so3dfs_status status, size_t bytes, double low, double high) {
  if (status == SO3DFS_ERROR_OUT_OF_MEMORY && high > (double)PTRDIFF_MAX) return;
  assert_ok(status);
  ck_assert_msg(low <= (double)bytes && (double)bytes <= high, "%zu bytes, not %g to %g", bytes, low, high);
}

START_TEST(memory_of_huge_plans_grows_as_the_cube_of_the_bandwidth) {
  const so3dfs_space space = {.bandwidth = huge_bandwidths[_i]};
  const so3dfs_options options = {.threads = 1, .oversampling = 2};
  const double cubed = (double)space.bandwidth * space.bandwidth * space.bandwidth;
  size_t bytes = 0;
  so3dfs_status status = so3dfs_wigner_memory(&space, &options, &bytes);
  assert_bytes_between(status, bytes, 4 * cubed, 8 * cubed);
  /* 2N beta planes of (2N)^2 complex numbers at the least, and the whole fine grid at the most. */
  status = so3dfs_nsoft_memory(&space, &options, 1000, &bytes);
  assert_bytes_between(status, bytes, 128 * cubed, 1024 * cubed);
  status = so3dfs_grid_memory(&space, SO3DFS_CLENSHAW_CURTIS, &options, &bytes);
  assert_bytes_between(status, bytes, 128 * cubed, 160 * cubed);
}
END_TEST

START_TEST(memory_for_the_most_nodes_grows_as_their_count) {
  const so3dfs_space space = {.bandwidth = 16};
  size_t bytes = 0;
  const so3dfs_status status = so3dfs_nsoft_memory(&space, NULL, SO3DFS_MAX_NODES, &bytes);
  assert_bytes_between(status, bytes, 16.0 * SO3DFS_MAX_NODES, 100.0 * SO3DFS_MAX_NODES);
}
END_TEST

START_TEST(huge_plans_run_out_of_memory_cleanly) {
  const so3dfs_space space = {.bandwidth = huge_bandwidths[_i]};
  const so3dfs_options options = {.oversampling = 2};
  hooks.byte_limit = (size_t)16 << 20;
  so3dfs_wigner *wigner = NULL;
  assert_status(so3dfs_wigner_create(&wigner, &space, &options), SO3DFS_ERROR_OUT_OF_MEMORY);

  so3dfs_nsoft *nsoft = NULL;
  so3dfs_status status = so3dfs_nsoft_create(&nsoft, &space, &options);
  if (status == SO3DFS_OK) status = so3dfs_nsoft_set_nodes(nsoft, 10, random_rotations(10));
  assert_status(status, SO3DFS_ERROR_OUT_OF_MEMORY);
  so3dfs_nsoft_destroy(nsoft);
}
END_TEST

START_TEST(invalid_spaces_have_size_zero) {
  static const so3dfs_space invalid[] = {{.bandwidth = -1},
                                         {.bandwidth = INT_MIN},
                                         {.bandwidth = SO3DFS_MAX_BANDWIDTH + 1},
                                         {.bandwidth = INT_MAX},
                                         {.bandwidth = 2, .left.fold = -1}};
  for (int i = 0; i <= LENGTH(invalid); i++) {
    const so3dfs_space *space = i < LENGTH(invalid) ? &invalid[i] : NULL;
    ck_assert_uint_eq(so3dfs_coefficient_doubles(space), 0);
    ck_assert_uint_eq(so3dfs_cube_doubles(space), 0);
  }
}
END_TEST

void add_size_tests(TCase *tests) {
  tcase_add_loop_test(tests, coefficients_are_ordered_by_degree_then_k_then_l, 0, 2);
  tcase_add_loop_test(tests, the_cube_is_ordered_by_k_then_j_then_l, 0, 2);
  tcase_add_loop_test(tests, huge_arrays_have_exact_sizes, 0, LENGTH(huge_bandwidths));
  tcase_add_loop_test(tests, memory_of_huge_plans_grows_as_the_cube_of_the_bandwidth, 0,
                      LENGTH(huge_bandwidths));
  tcase_add_test(tests, memory_for_the_most_nodes_grows_as_their_count);
  tcase_add_loop_test(tests, huge_plans_run_out_of_memory_cleanly, 0, LENGTH(huge_bandwidths));
  tcase_add_test(tests, invalid_spaces_have_size_zero);
}
