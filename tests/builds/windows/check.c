#include "check.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

enum { MOST_FIXTURES = 4 };

struct TCase {
  const char *name;
  bool is_chosen;
  void (*set_up[MOST_FIXTURES])(void), (*tear_down[MOST_FIXTURES])(void);
  int fixtures, passed;
  clock_t start;
};

struct Suite {
  int subjects, passed;
};

static TCase subject;
static const TTest *running;
static int running_index;

void check_fail(const char *file, int line, const char *format, ...) {
  fprintf(stderr, "FAILED: %s:%d: %s:%s:%d: ", file, line, subject.name, running ? running->name : "",
          running_index);
  va_list arguments;
  va_start(arguments, format);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  fputc('\n', stderr);
  exit(EXIT_FAILURE);
}

/* Counts the words in CK_RUN_CASE: those that equal the name, or with null all. */
static int count_chosen(const char *name) {
  int count = 0;
  const char *word = getenv("CK_RUN_CASE");
  while (word && *(word += strspn(word, " "))) {
    const size_t length = strcspn(word, " ");
    count += !name || (strlen(name) == length && strncmp(word, name, length) == 0);
    word += length;
  }
  return count;
}

TCase *tcase_create(const char *name) {
  subject = (TCase){.name = name, .is_chosen = count_chosen(name) || !count_chosen(NULL), .start = clock()};
  return &subject;
}

const char *tcase_name(void) { return subject.name; }

void tcase_add_checked_fixture(TCase *tests, void (*set_up)(void), void (*tear_down)(void)) {
  ck_assert(tests->fixtures < MOST_FIXTURES && tests->passed == 0);
  tests->set_up[tests->fixtures] = set_up;
  tests->tear_down[tests->fixtures++] = tear_down;
}

void tcase_add_loop_test(TCase *tests, const TTest *test, int first, int end) {
  running = test;
  for (running_index = first; tests->is_chosen && running_index < end; running_index++) {
    for (int i = 0; i < tests->fixtures; i++)
      if (tests->set_up[i]) tests->set_up[i]();
    test->run(running_index);
    for (int i = tests->fixtures - 1; i >= 0; i--)
      if (tests->tear_down[i]) tests->tear_down[i]();
    tests->passed++;
  }
}

Suite *suite_create(const char *name) {
  static Suite suite;
  puts(name);
  return &suite;
}

void suite_add_tcase(Suite *suite, TCase *tests) {
  if (tests->passed == 0) return;
  printf("%s: %d passed in %.1f s\n", tests->name, tests->passed,
         (double)(clock() - tests->start) / CLOCKS_PER_SEC);
  fflush(stdout);
  suite->subjects++;
  suite->passed += tests->passed;
}

int srunner_ntests_run(SRunner *runner) {
  ck_assert_msg(runner->subjects >= count_chosen(NULL), "a subject in CK_RUN_CASE has no tests");
  return runner->passed;
}
