#include "common.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

bool fail(problem *p, size_t line, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(p->text, sizeof p->text, format, arguments);
  va_end(arguments);
  p->line = line;
  return false;
}

bool succeeded(so3dfs_status status, problem *p) {
  return status == SO3DFS_OK || fail(p, 0, "%s", so3dfs_status_message(status));
}

double *new_doubles(size_t count, problem *p) {
  double *const doubles = calloc(count > 0 ? count : 1, sizeof *doubles);
  if (!doubles) succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  return doubles;
}

double *new_series(const so3dfs_space *space, problem *p) {
  return new_doubles(so3dfs_coefficient_doubles(space), p);
}
