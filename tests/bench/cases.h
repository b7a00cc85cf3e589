/* What is measured, and who competes. The tables are in cases.c and nowhere else. */
#ifndef BENCH_CASES_H
#define BENCH_CASES_H

#include <stdbool.h>
#include <stddef.h>

typedef enum transform_kind { NSOFT, WIGNER, TRANSFORM_COUNT } transform_kind;
typedef enum direction { FORWARD, ADJOINT, DIRECTION_COUNT } direction;

extern const char *const transform_names[TRANSFORM_COUNT];
extern const char *const direction_names[DIRECTION_COUNT];

typedef struct bench_case {
  const char *name;
  transform_kind transform;
  int bandwidth;
  int nodes;
  bool real;
  const char *left, *right; /* groups, as group_from_name reads them */
} bench_case;

extern const bench_case cases[];
extern const int case_count;

/* The lengths of a case's arrays, in the layouts of so3dfs.h. */
size_t case_rotation_doubles(const bench_case *c);
size_t case_input_doubles(const bench_case *c, direction way);
size_t case_output_doubles(const bench_case *c, direction way);

typedef struct contender {
  const char *name; /* how its worker knows it */
  const char *title;
  transform_kind transform;
  bool ours;
} contender;

enum { CONTENDER_COUNT = 6 };
extern const contender contenders[CONTENDER_COUNT];

#endif
