/* An NSOFT problem with its exact answers, against which any number of plans can be checked. */
#ifndef TESTS_PROBLEM_H
#define TESTS_PROBLEM_H

#include "so3dfs.h"

#define DEFAULT_TOLERANCE 1e-8
#define TIGHTEST_TOLERANCE 1e-13

/* Loop indices as cases: the low bit says complex or real, and the next bit picks the window. */
so3dfs_space space_number(int i, int bandwidth);
so3dfs_window window_number(int i);

typedef struct problem {
  so3dfs_space space;
  size_t count;
  const double *rotations;

  /* The reference is slow, so it sees only every stride-th node: the sample. */
  size_t stride, sample_count;
  const double *sample_rotations;

  const double *fhat, *exact_sample; /* forward: the input, and its values on the sample */
  const double *projected_fhat;      /* P fhat, */
  double fhat_norm;                  /* and its norm */
  const double *values, *exact_fhat; /* adjoint: the input, which is 0 off the sample, and the result */
} problem;

/* Random inputs, which have none of the space's symmetries, and a sample of at most sample_limit nodes. */
problem problem_sampled(so3dfs_space space, size_t count, const double *rotations, size_t sample_limit);

/* The same with every node in the sample. */
problem problem_at(so3dfs_space space, size_t count, const double *rotations);

/* Replace one of the inputs. values has an entry for each node of the sample. */
void problem_set_fhat(problem *p, const double *fhat);
void problem_set_values(problem *p, const double *values);

/* The function with one coefficient of the top degree, projected, on the same nodes. Its own values go to
 * the adjoint, and add up on that coefficient. */
problem problem_of_coefficient(problem p, int k, int l);

/* The root-mean-square error on the sample over the 2-norm of P fhat: what the tolerance bounds. */
double forward_error(const problem *p, const double *values);

/* The 2-norm of the error, relative to the size that the result has. */
double adjoint_error(const problem *p, const double *fhat);

/* A plan on the problem's nodes, for the caller to destroy. */
so3dfs_nsoft *plan_for(const problem *p, const so3dfs_options *options);
so3dfs_nsoft_info info_of(const so3dfs_nsoft *plan);

void assert_forward_within(so3dfs_nsoft *plan, const problem *p, double bound);
void assert_adjoint_within(so3dfs_nsoft *plan, const problem *p, double bound);
void assert_plan_within(so3dfs_nsoft *plan, const problem *p, double bound);

/* Both directions through a new plan. Returns what the plan chose. */
so3dfs_nsoft_info assert_solves(const problem *p, const so3dfs_options *options, double bound);

/* <A fhat, v> = <fhat, A^H v> for random v on all the nodes, to bound times the size of either side. */
void assert_adjointness(so3dfs_nsoft *plan, const problem *p, double bound);

#endif
