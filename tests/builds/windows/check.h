/* Stands in for Check, of which MinGW has no package, with as much as the suite uses. Windows cannot fork, so
 * all tests run in one process, and the first failure ends it. CK_RUN_CASE may list several subjects. */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* ---- Tests ---- */

typedef struct TTest {
  const char *name;
  void (*run)(int i);
} TTest;

/* NOLINTBEGIN(bugprone-macro-parentheses,bugprone-reserved-identifier): these are Check's names. */
#define START_TEST(test)                               \
  static void test##_body(int _i);                     \
  static const TTest test[1] = {{#test, test##_body}}; \
  static void test##_body(int _i __attribute__((unused)))
#define END_TEST
/* NOLINTEND(bugprone-macro-parentheses,bugprone-reserved-identifier) */

/* ---- Assertions ---- */

__attribute__((noreturn)) void check_fail(const char *file, int line, const char *format, ...);

#define ck_abort_msg(...) check_fail(__FILE__, __LINE__, __VA_ARGS__)
#define ck_assert_msg(test, ...) ((test) ? (void)0 : ck_abort_msg(__VA_ARGS__))
#define ck_assert(test) ck_assert_msg(test, "%s", #test)

#define CHECK_COMPARE(type, a, relation, b)                                                               \
  do {                                                                                                    \
    const type check_a = (a), check_b = (b);                                                              \
    ck_assert_msg(check_a relation check_b, "%s: %.17g, %.17g", #a " " #relation " " #b, (double)check_a, \
                  (double)check_b);                                                                       \
  } while (0)

#define ck_assert_int_eq(a, b) CHECK_COMPARE(intmax_t, a, ==, b)
#define ck_assert_int_ne(a, b) CHECK_COMPARE(intmax_t, a, !=, b)
#define ck_assert_int_lt(a, b) CHECK_COMPARE(intmax_t, a, <, b)
#define ck_assert_int_le(a, b) CHECK_COMPARE(intmax_t, a, <=, b)
#define ck_assert_int_gt(a, b) CHECK_COMPARE(intmax_t, a, >, b)
#define ck_assert_int_ge(a, b) CHECK_COMPARE(intmax_t, a, >=, b)
#define ck_assert_uint_eq(a, b) CHECK_COMPARE(uintmax_t, a, ==, b)
#define ck_assert_uint_ne(a, b) CHECK_COMPARE(uintmax_t, a, !=, b)
#define ck_assert_uint_lt(a, b) CHECK_COMPARE(uintmax_t, a, <, b)
#define ck_assert_uint_le(a, b) CHECK_COMPARE(uintmax_t, a, <=, b)
#define ck_assert_uint_gt(a, b) CHECK_COMPARE(uintmax_t, a, >, b)
#define ck_assert_uint_ge(a, b) CHECK_COMPARE(uintmax_t, a, >=, b)
#define ck_assert_double_eq(a, b) CHECK_COMPARE(double, a, ==, b)
#define ck_assert_double_ne(a, b) CHECK_COMPARE(double, a, !=, b)
#define ck_assert_double_lt(a, b) CHECK_COMPARE(double, a, <, b)
#define ck_assert_double_le(a, b) CHECK_COMPARE(double, a, <=, b)
#define ck_assert_double_gt(a, b) CHECK_COMPARE(double, a, >, b)
#define ck_assert_double_ge(a, b) CHECK_COMPARE(double, a, >=, b)
#define ck_assert_ptr_eq(a, b) ck_assert((const void *)(a) == (const void *)(b))
#define ck_assert_ptr_null(a) ck_assert((a) == NULL)
#define ck_assert_ptr_nonnull(a) ck_assert((a) != NULL)
#define ck_assert_str_eq(a, b) ck_assert(strcmp(a, b) == 0)
#define ck_assert_str_ne(a, b) ck_assert(strcmp(a, b) != 0)

/* ---- The runner. A test runs as soon as it is added, so a subject's fixtures must come before it. ---- */

typedef struct TCase TCase;
typedef struct Suite Suite;
typedef Suite SRunner;

TCase *tcase_create(const char *name);
const char *tcase_name(void);
void tcase_add_checked_fixture(TCase *tests, void (*set_up)(void), void (*tear_down)(void));
void tcase_add_loop_test(TCase *tests, const TTest *test, int first, int end);
#define tcase_add_test(tests, test) tcase_add_loop_test(tests, test, 0, 1)
#define tcase_set_tags(tests, tags) ((void)0)
#define tcase_set_timeout(tests, seconds) ((void)0)

Suite *suite_create(const char *name);
void suite_add_tcase(Suite *suite, TCase *tests);

#define srunner_create(suite) (suite)
#define srunner_run_all(runner, verbosity) ((void)0)
int srunner_ntests_run(SRunner *runner);
#define srunner_ntests_failed(runner) 0
#define srunner_free(runner) ((void)0)

#endif
