/* Takes the place of test_fork.c. */
#include "../../subjects.h"

void add_fork_tests(TCase *tests) { (void)tests; }
