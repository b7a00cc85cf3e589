/* Reads the measured pole figures of dubna-poles.csv, for the tests and for the benchmark. It needs no Check.
 *
 *     # I1: (x y z) share; (x y z) share      the poles of each figure
 *     x,y,z,I1,I2                             a specimen direction, and the intensities there
 */
#ifndef TESTS_FIGURE_FILE_H
#define TESTS_FIGURE_FILE_H

#include "so3dfs.h"

enum { MOST_FIGURES = 7, MOST_POLES = 2, MOST_DIRECTIONS = 1368 };

/* The figures point into the struct, so it must not be copied. */
typedef struct figure_file {
  size_t count;
  so3dfs_measured_figure figures[MOST_FIGURES];
  double poles[MOST_FIGURES][3 * MOST_POLES], shares[MOST_FIGURES][MOST_POLES];
  double directions[3 * MOST_DIRECTIONS], intensities[MOST_FIGURES][MOST_DIRECTIONS];
} figure_file;

/* Adds a figure with one or two poles, each as x, y, z and its share. It has no directions yet. */
void add_figure(figure_file *file, size_t pole_count, const double *poles_and_shares);

/* False if the file cannot be opened, or has no figures. What exceeds the limits above is left out. */
bool read_figure_file(const char *path, figure_file *file);

#endif
