/* The extreme eigenvalues of small symmetric matrices. */
#ifndef PAPER_EIGENVALUE_H
#define PAPER_EIGENVALUE_H

/* Row by row. Only the lower triangle is read. */
typedef struct symmetric {
  int size;
  double *entries;
} symmetric;

/* The greatest eigenvalue of sign * a, to nine digits, if it exceeds the record; otherwise the record.
 * That case costs one Cholesky factorisation, so the greatest over many matrices comes cheap. */
double greatest_eigenvalue(symmetric a, double sign, double record);

#endif
