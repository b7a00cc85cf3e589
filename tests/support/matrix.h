/* Orthogonal 3x3 matrices in long double, and the finite groups that they generate. */
#ifndef TESTS_MATRIX_H
#define TESTS_MATRIX_H

#include "so3dfs.h"

typedef struct matrix {
  long double at[3][3];
} matrix;

matrix multiply(matrix a, matrix b);
matrix transpose(matrix a);
matrix negate(matrix a);
bool is_proper(matrix a);

/* The turn by 2 pi / order about 'x', 'y', 'z', 'd' = (1, 1, 0), 't' = (1, 1, 1), or 'e', the paper's
 * threefold axis eta of the icosahedron. */
matrix turn_about(char axis, int order);

matrix matrix_of(const double rotation[3]);

/* Beta must be 0 or pi, or else well clear of them. */
void wide_angles_of(matrix a, long double angles[3]);
void angles_of(matrix a, double rotation[3]);

/* The elements live until the end of the test. */
typedef struct matrix_set {
  int count;
  matrix *elements;
} matrix_set;

bool set_contains(matrix_set set, matrix a);

/* All products of the generators, the identity first. There may be at most 256. */
matrix_set closure_of(const matrix *generators, int count);

/* A group of the library, from the generators in its manual. */
matrix_set elements_of(so3dfs_group group);

/* What so3dfs_group_rotations gives. */
matrix_set listed_elements_of(so3dfs_group group);

/* The same angle within a turn, from exact arithmetic, if it is one of the huge ones that the tests use.
 * MinGW's sinl gets those wrong. */
long double less_whole_turns(long double angle);

#endif
