#include "npy.h"

#include <stdlib.h>

enum { PREFIX_BYTES = 10, HEADER_BYTES = 128 };

/* The magic string, the version, the length of the rest, and a dictionary padded to a multiple of 64 bytes.
 */
static void write_header(FILE *file, size_t count) {
  const uint16_t one = 1;
  char dictionary[HEADER_BYTES];
  snprintf(dictionary, sizeof dictionary, "{'descr': '%cc16', 'fortran_order': False, 'shape': (%zu,), }",
           *(const char *)&one ? '<' : '>', count);
  fprintf(file, "\x93NUMPY%c%c%c%c%-*s\n", 1, 0, HEADER_BYTES - PREFIX_BYTES, 0,
          HEADER_BYTES - PREFIX_BYTES - 1, dictionary);
}

bool write_npy(FILE *file, const texture *t, problem *p) {
  so3dfs_space space = t->space;
  space.packed = false;
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  double *const full = calloc(doubles, sizeof *full);
  const bool unpacked =
      succeeded(full ? so3dfs_unpack(&space, t->fhat, full) : SO3DFS_ERROR_OUT_OF_MEMORY, p);
  if (full && unpacked) {
    write_header(file, doubles / 2);
    (void)fwrite(full, sizeof *full, doubles, file);
  }
  free(full);
  return unpacked;
}
