/* The same function in another space, and in the layouts of other libraries. */
#include "subjects.h"
#include "support/operations.h"
#include "support/random.h"
#include "support/spaces.h"

#include <math.h>
#include <stdlib.h>

static const int bandwidths[] = {0, 1, 2, 7, 40};

static double *converted(series f, so3dfs_space result_space) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&result_space));
  assert_ok(so3dfs_convert_coefficients(&f.space, f.fhat, &result_space, result, NULL));
  return result;
}

START_TEST(another_bandwidth_cuts_or_pads_exactly) {
  const series f = random_series(plain_space(bandwidths[_i]));
  for (int i = 0; i < LENGTH(bandwidths); i++) {
    const so3dfs_space to = plain_space(bandwidths[i]);
    ck_assert(same_bits(converted(f, to), resized(f.fhat, f.space.bandwidth, to.bandwidth),
                        so3dfs_coefficient_doubles(&to)));
  }
}
END_TEST

START_TEST(a_function_stays_itself_in_the_other_storage_and_in_the_plain_space) {
  FOR_SPACES_OF_GROUP(i, _i) {
    const series f = random_series(stored_space(i, 6));
    so3dfs_space other = f.space;
    other.packed = !other.packed;
    other.bandwidth = 4 + i % 5;
    assert_is_kept(other, converted(f, other), f.full, 6);
    assert_is_kept(plain_space(6), converted(f, plain_space(6)), f.full, 6);
  }
}
END_TEST

START_TEST(another_symmetry_projects_twice) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 3) {
    const series f = random_series(stored_space(i, varied_bandwidth(i)));
    const so3dfs_space to = stored_space((int)random_uniform(0, SPACE_COUNT), i % 9);
    assert_is_projection(to, converted(f, to), f.full, f.space.bandwidth);
  }
}
END_TEST

/* ---- Other libraries ---- */

static int mtex_sign(int m) { return m > 0 && m % 2 ? -1 : 1; }

static double *in_layout(so3dfs_layout layout, int N, const double *full) {
  const so3dfs_space space = plain_space(N);
  double *theirs = new_doubles(so3dfs_coefficient_doubles(&space));
  size_t next = 0;
  for (int l = -N; l <= N; l++)
    for (int k = -N; k <= N; k++)
      for (int n = abs(k) > abs(l) ? abs(k) : abs(l); n <= N; n++, next++) {
        const bool mtex = layout == SO3DFS_LAYOUT_MTEX;
        const size_t from = so3dfs_index(n, k, l), to = mtex ? from : next;
        const double factor = mtex ? mtex_sign(k) * mtex_sign(l) : sqrt(2 * n + 1);
        theirs[2 * to] = factor * full[2 * from];
        theirs[2 * to + 1] = factor * full[2 * from + 1];
      }
  return theirs;
}

static double *exported(const so3dfs_space *space, const double *fhat, so3dfs_layout layout) {
  const so3dfs_space plain = plain_space(space->bandwidth);
  double *theirs = new_doubles(so3dfs_coefficient_doubles(&plain));
  assert_ok(so3dfs_export_coefficients(space, fhat, layout, theirs, NULL));
  return theirs;
}

static double *imported(const so3dfs_space *space, so3dfs_layout layout, const double *theirs) {
  double *fhat = new_doubles(so3dfs_coefficient_doubles(space));
  assert_ok(so3dfs_import_coefficients(space, layout, theirs, fhat, NULL));
  return fhat;
}

START_TEST(bandwidth_one_has_its_known_layouts) {
  const so3dfs_space space = plain_space(1);
  const double r = sqrt(3),
               expected[][10] = {{1, 2, 3, -4, 5, 6, -7, -8, -9, 10},
                                 {2 * r, 5 * r, 8 * r, 3 * r, 1, 6 * r, 9 * r, 4 * r, 7 * r, 10 * r}};
  double fhat[20], theirs[20];
  for (size_t i = 0; i < 10; i++) {
    fhat[2 * i + 1] = -2 * (fhat[2 * i] = (double)i + 1);
    theirs[2 * i + 1] = -2 * (theirs[2 * i] = expected[_i][i]);
  }
  assert_close(&space, exported(&space, fhat, _i), theirs, 20, 1e-15);
  assert_close(&space, imported(&space, _i, theirs), fhat, 20, 1e-15);
}
END_TEST

/* What is imported has none of the space's symmetries. */
static void assert_layout_is_right(so3dfs_space space, so3dfs_layout layout) {
  const int N = space.bandwidth;
  const series f = random_series(space), g = random_series(plain_space(N));
  assert_close(&space, exported(&space, f.fhat, layout), in_layout(layout, N, f.full),
               so3dfs_coefficient_doubles(&g.space), 1e-14);
  assert_is_projection(space, imported(&space, layout, in_layout(layout, N, g.full)), g.full, N);
}

START_TEST(layouts_follow_their_definitions) {
  assert_layout_is_right(plain_space(bandwidths[_i]), SO3DFS_LAYOUT_MTEX);
  assert_layout_is_right(plain_space(bandwidths[_i]), SO3DFS_LAYOUT_NFFT3);
}
END_TEST

START_TEST(export_and_import_project_in_either_storage) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 3) {
    assert_layout_is_right(stored_space(i, 6), i / 4 % 2 ? SO3DFS_LAYOUT_MTEX : SO3DFS_LAYOUT_NFFT3);
  }
}
END_TEST

/* ---- Bad input ---- */

START_TEST(an_unknown_layout_is_refused) {
  const series f = random_series(plain_space(2));
  const so3dfs_layout layout = (so3dfs_layout)(_i ? SO3DFS_LAYOUT_NFFT3 + 1 : -1);
  const size_t doubles = so3dfs_coefficient_doubles(&f.space);
  double *output = new_doubles(doubles);
  assert_status(so3dfs_export_coefficients(&f.space, f.fhat, layout, output, NULL), SO3DFS_ERROR_LAYOUT);
  assert_status(so3dfs_import_coefficients(&f.space, layout, f.fhat, output, NULL), SO3DFS_ERROR_LAYOUT);
  ck_assert(untouched(output, doubles));
}
END_TEST

static so3dfs_status run_convert(call c) {
  return so3dfs_convert_coefficients(c.space, c.input, c.result_space, c.output, c.options);
}

static so3dfs_status run_export(call c) {
  return so3dfs_export_coefficients(c.space, c.input, SO3DFS_LAYOUT_NFFT3, c.output, c.options);
}

static so3dfs_status run_import(call c) {
  return so3dfs_import_coefficients(c.space, SO3DFS_LAYOUT_MTEX, c.input, c.output, c.options);
}

static const operation operations[] = {
    {.run = run_convert, .has_result_space = true}, {.run = run_export}, {.run = run_import}};

START_TEST(bad_input_leaves_the_output_untouched) { assert_keeps_the_rules(operations[_i]); }
END_TEST

void add_coefficient_tests(TCase *tests) {
  tcase_add_loop_test(tests, another_bandwidth_cuts_or_pads_exactly, 0, LENGTH(bandwidths));
  tcase_add_loop_test(tests, a_function_stays_itself_in_the_other_storage_and_in_the_plain_space, 0,
                      GROUP_COUNT);
  tcase_add_loop_test(tests, another_symmetry_projects_twice, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, bandwidth_one_has_its_known_layouts, 0, SO3DFS_LAYOUT_NFFT3 + 1);
  tcase_add_loop_test(tests, layouts_follow_their_definitions, 0, LENGTH(bandwidths));
  tcase_add_loop_test(tests, export_and_import_project_in_either_storage, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, an_unknown_layout_is_refused, 0, 2);
  tcase_add_loop_test(tests, bad_input_leaves_the_output_untouched, 0, LENGTH(operations));
}
