/* The rotations of groups, and the groups behind names, against closures of 3x3 matrices. */
#include "subjects.h"
#include "support/matrix.h"
#include "support/spaces.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>

/* As many as expected, and every expected one among them: so none is listed twice. */
static void assert_lists(so3dfs_group group, matrix_set expected, const char *name) {
  const matrix_set listed = listed_elements_of(group), first = {1, listed.elements};
  ck_assert_msg(listed.count == expected.count, "%s has %d rotations, not %d", name, listed.count,
                expected.count);
  ck_assert_msg(set_contains(first, turn_about('z', 1)), "%s does not start with the identity", name);
  int missing = 0;
  for (int i = 0; i < expected.count; i++) missing += !set_contains(listed, expected.elements[i]);
  ck_assert_msg(missing == 0, "%s lacks %d rotations", name, missing);
}

static void assert_lists_its_closure_at_any_azimuth(so3dfs_group group) {
  static const double azimuths[] = {0, 0.37, PI / 4, PI / 2, -PI, -2.1, 2 * PI, 1e-9, 100, 1e6};
  for (int a = 0; a < LENGTH(azimuths); a++) {
    group.azimuth = azimuths[a];
    assert_lists(group, elements_of(group), space_name(&(so3dfs_space){.left = group}));
  }
}

START_TEST(cyclic_and_dihedral_groups_list_the_closure_of_their_generators) {
  for (int fold = 0; fold <= 13; fold++)
    assert_lists_its_closure_at_any_azimuth((so3dfs_group){(so3dfs_group_kind)_i, fold, 0});
}
END_TEST

START_TEST(polyhedral_groups_list_the_closure_of_their_generators_whatever_the_fold) {
  static const size_t orders[] = {[SO3DFS_TETRAHEDRAL] = 12, 24, 60};
  for (int fold = 0; fold <= 7; fold += 7) {
    const so3dfs_group group = {(so3dfs_group_kind)_i, fold, 0};
    ck_assert_uint_eq(so3dfs_group_order(&group), orders[_i]);
    assert_lists_its_closure_at_any_azimuth(group);
  }
}
END_TEST

/* Which turn such an azimuth names is left open. */
START_TEST(an_enormous_azimuth_still_gives_a_group) {
  so3dfs_group group = group_number(_i);
  group.azimuth = 1e300;
  const matrix_set listed = listed_elements_of(group);
  assert_lists(group, closure_of(listed.elements, listed.count), "the list");
}
END_TEST

START_TEST(the_greatest_fold_has_its_exact_order) {
  ck_assert_uint_eq(so3dfs_group_order(&(so3dfs_group){SO3DFS_CYCLIC, INT_MAX, 0}), INT_MAX);
  ck_assert_uint_eq(so3dfs_group_order(&(so3dfs_group){SO3DFS_DIHEDRAL, INT_MAX, 0}), 2 * (size_t)INT_MAX);
}
END_TEST

START_TEST(invalid_groups_have_no_rotations) {
  static const struct {
    so3dfs_group group;
    so3dfs_status status;
  } invalid[] = {{{(so3dfs_group_kind)(SO3DFS_ICOSAHEDRAL + 1), 1, 0}, SO3DFS_ERROR_GROUP},
                 {{SO3DFS_DIHEDRAL, -1, 0}, SO3DFS_ERROR_FOLD},
                 {{SO3DFS_TETRAHEDRAL, 0, NAN}, SO3DFS_ERROR_AZIMUTH}};
  double *rotations = new_doubles(3);
  for (int i = 0; i < LENGTH(invalid); i++) {
    ck_assert_uint_eq(so3dfs_group_order(&invalid[i].group), 0);
    assert_status(so3dfs_group_rotations(&invalid[i].group, rotations), invalid[i].status);
  }
  ck_assert(untouched(rotations, 3));
}
END_TEST

/* ---- Names ---- */

/* A generator is a sign, an order and an axis of turn_about. Minus composes it with the inversion, so
 * "-2y" is the mirror normal to y. The generators spell out the Hermann-Mauguin symbol, whose places
 * stand for x, y, z (orthorhombic); z, x, d (tetragonal); z, x, y (hexagonal); and z, t, d (cubic).
 * Schoenflies symbols have the main axis along z. The order guards against a slip in a row. */
static const struct {
  const char *names, *generators;
  int order;
} point_groups[] = {
    {"1 C1", "+1z", 1},
    {"-1 Ci S2", "-1z", 2},
    {"2 121", "+2y", 2},
    {"211", "+2x", 2},
    {"112 C2", "+2z", 2},
    {"m 1m1", "-2y", 2},
    {"m11", "-2x", 2},
    {"11m Cs C1h", "-2z", 2},
    {"2/m 12/m1", "+2y-2y", 4},
    {"2/m11", "+2x-2x", 4},
    {"112/m C2h", "+2z-2z", 4},
    {"222 D2", "+2x+2y+2z", 4},
    {"mm2 C2v", "-2x-2y+2z", 4},
    {"m2m", "-2x+2y-2z", 4},
    {"2mm", "+2x-2y-2z", 4},
    {"mmm 2/m2/m2/m D2h", "-2x-2y-2z", 8},
    {"4 C4", "+4z", 4},
    {"-4 S4", "-4z", 4},
    {"4/m C4h", "+4z-2z", 8},
    {"422 D4", "+4z+2x+2d", 8},
    {"4mm C4v", "+4z-2x-2d", 8},
    {"-42m D2d", "-4z+2x-2d", 8},
    {"-4m2", "-4z-2x+2d", 8},
    {"4/mmm 4/m2/m2/m D4h", "+4z-2z-2x-2d", 16},
    {"3 C3", "+3z", 3},
    {"-3 C3i S6", "-3z", 6},
    {"32 321 D3", "+3z+2x", 6},
    {"312", "+3z+2y", 6},
    {"3m 3m1 C3v", "+3z-2x", 6},
    {"31m", "+3z-2y", 6},
    {"-3m -3m1 -32/m -32/m1 D3d", "-3z-2x", 12},
    {"-31m -312/m", "-3z-2y", 12},
    {"6 C6", "+6z", 6},
    {"-6 C3h", "-6z", 6},
    {"6/m C6h", "+6z-2z", 12},
    {"622 D6", "+6z+2x+2y", 12},
    {"6mm C6v", "+6z-2x-2y", 12},
    {"-6m2", "-6z-2x+2y", 12},
    {"-62m D3h", "-6z+2x-2y", 12},
    {"6/mmm 6/m2/m2/m D6h", "+6z-2z-2x-2y", 24},
    {"23 T", "+2z+3t", 12},
    {"m-3 m3 2/m-3 Th", "-2z-3t", 24},
    {"432 O", "+4z+3t+2d", 24},
    {"-43m Td", "-4z+3t-2d", 24},
    {"m-3m m3m 4/m-32/m Oh", "-2z-3t-2d", 48},
    {"532 235 I", "+5z+3e+2y", 60},
    {"-5-3m -53m -5-32/m m-3-5 m-35 2/m-3-5 Ih", "-5z-3e-2y", 120},
};

/* The Laue class is the point group with the inversion added. */
static matrix_set generated_by(const char *text, bool with_inversion) {
  matrix generators[5];
  int count = 0;
  for (; *text; text += 3) {
    const matrix turn = turn_about(text[2], text[1] - '0');
    generators[count++] = text[0] == '-' ? negate(turn) : turn;
  }
  if (with_inversion) generators[count++] = negate(turn_about('z', 1));
  return closure_of(generators, count);
}

static matrix_set proper_part(matrix_set set) {
  matrix_set proper = {0, set.elements};
  for (int i = 0; i < set.count; i++)
    if (is_proper(set.elements[i])) proper.elements[proper.count++] = set.elements[i];
  return proper;
}

static so3dfs_status look_up(const char *name, bool laue, so3dfs_group *group) {
  return (laue ? so3dfs_laue_group_from_name : so3dfs_group_from_name)(name, group);
}

static void assert_name_gives(const char *name, bool laue, matrix_set expected) {
  so3dfs_group group;
  ck_assert_msg(look_up(name, laue, &group) == SO3DFS_OK, "\"%s\" is unknown", name);
  assert_lists(group, expected, name);
}

START_TEST(every_name_gives_the_proper_rotations_of_its_point_group_or_laue_class) {
  for (int i = 0; i < LENGTH(point_groups); i++) {
    ck_assert_int_eq(generated_by(point_groups[i].generators, false).count, point_groups[i].order);
    const matrix_set expected = proper_part(generated_by(point_groups[i].generators, _i));
    char name[16];
    int length;
    for (const char *rest = point_groups[i].names; sscanf(rest, "%15s%n", name, &length) == 1; rest += length)
      assert_name_gives(name, _i, expected);
  }
}
END_TEST

START_TEST(spaces_in_a_name_are_ignored) {
  assert_name_gives(" 4/m -3 2/m ", _i, generated_by("+4z+3t", false));
  assert_name_gives("3 1 2", _i, generated_by("+3z+2y", false));
  assert_name_gives("1  2/m  1", _i, generated_by("+2y", false));
}
END_TEST

START_TEST(unknown_names_are_refused) {
  static const char *const unknown[] = {
      "",   " ",   "0",  "7",    "-",     "/",     "M",   "oh", "OH", "d6", "m-3M",  "m-3mm", "6/mm",
      "4/", "1-1", "3-", "O432", "Fm-3m", "432\n", "\t1", "C",  "D",  "C0", "cubic", "\xff",  "432 m-3m"};
  for (int i = 0; i < LENGTH(unknown); i++) {
    so3dfs_group group = {SO3DFS_DIHEDRAL, 77, 0.5};
    ck_assert_msg(look_up(unknown[i], _i, &group) == SO3DFS_ERROR_GROUP_NAME, "\"%s\" is known", unknown[i]);
    ck_assert(group.kind == SO3DFS_DIHEDRAL && group.fold == 77 && group.azimuth == 0.5);
  }
}
END_TEST

void add_group_tests(TCase *tests) {
  tcase_add_loop_test(tests, cyclic_and_dihedral_groups_list_the_closure_of_their_generators, SO3DFS_CYCLIC,
                      SO3DFS_DIHEDRAL + 1);
  tcase_add_loop_test(tests, polyhedral_groups_list_the_closure_of_their_generators_whatever_the_fold,
                      SO3DFS_TETRAHEDRAL, SO3DFS_ICOSAHEDRAL + 1);
  tcase_add_loop_test(tests, an_enormous_azimuth_still_gives_a_group, 0, GROUP_COUNT);
  tcase_add_test(tests, the_greatest_fold_has_its_exact_order);
  tcase_add_test(tests, invalid_groups_have_no_rotations);
  tcase_add_loop_test(tests, every_name_gives_the_proper_rotations_of_its_point_group_or_laue_class, 0, 2);
  tcase_add_loop_test(tests, spaces_in_a_name_are_ignored, 0, 2);
  tcase_add_loop_test(tests, unknown_names_are_refused, 0, 2);
}
