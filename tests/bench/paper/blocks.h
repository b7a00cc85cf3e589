/* The matrix of W, read off the library's transform. It has a block for each (k, l), from the degrees n
 * to the frequencies j. Signs and the order of k and l change no singular value, so the blocks with
 * 0 <= l <= k stand for all. */
#ifndef PAPER_BLOCKS_H
#define PAPER_BLOCKS_H

#include "so3dfs.h"

typedef struct blocks {
  int degrees;                               /* those below this are known */
  double *columns[SO3DFS_MAX_BANDWIDTH + 1]; /* of each degree, for all blocks */
} blocks;

/* Adds the columns of all degrees up to the bandwidth. Start from a zeroed struct. */
void blocks_extend(blocks *b, int bandwidth, int threads);
void blocks_destroy(blocks *b);

/* The inner product of the columns of the degrees m and n in a block, for l <= k <= m <= n. */
double blocks_product(const blocks *b, int k, int l, int m, int n);

#endif
