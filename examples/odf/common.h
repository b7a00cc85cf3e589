/* What all parts of the tool share: constants, and the way that they report a failure. */
#ifndef ODF_COMMON_H
#define ODF_COMMON_H

#include "so3dfs.h"

#define PI 3.14159265358979323846
#define DEGREE (PI / 180)
#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Lets the compiler check a format, given its place among the parameters. MinGW's GCC would take
 * `printf` for Microsoft's old one, which has no %zu. */
#if defined(__MINGW32__) && !defined(__clang__)
#define PRINTF_LIKE(place) __attribute__((format(gnu_printf, place, (place) + 1)))
#elif defined(__GNUC__)
#define PRINTF_LIKE(place) __attribute__((format(printf, place, (place) + 1)))
#else
#define PRINTF_LIKE(place)
#endif

typedef struct problem {
  size_t line; /* of the input, from 1; 0 if it concerns no one line */
  char text[400];
} problem;

/* Notes a cause, in printf's format. Returns false, for the caller to pass on. */
PRINTF_LIKE(3) bool fail(problem *p, size_t line, const char *format, ...);

/* Whether a call of the library succeeded. If not, notes its status as the cause. */
bool succeeded(so3dfs_status status, problem *p);

/* Zeros, for the caller to free: so many, or a coefficient array of a space. Null if memory runs out. */
double *new_doubles(size_t count, problem *p);
double *new_series(const so3dfs_space *space, problem *p);

#endif
