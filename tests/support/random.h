/* Seeded random numbers, the same on every platform. One stream, for the test's own thread. */
#ifndef TESTS_RANDOM_H
#define TESTS_RANDOM_H

#include <stddef.h>
#include <stdint.h>

void random_seed(uint64_t seed);

/* Uniform in [low, high). */
double random_uniform(double low, double high);

/* The arrays below live until the end of the test, like those of new_doubles. */

/* Uniform in [-1, 1). */
double *random_doubles(size_t count);

/* Rotations from the Haar measure, one in each of count equal strata of cos(beta), and in shuffled
 * order. The strata keep a sample mean close to the integral even for functions that live near a pole. */
double *random_rotations(size_t count);

/* Rotations whose Euler angles are each within radius of the centre's. */
double *random_cluster(size_t count, const double centre[3], double radius);

#endif
