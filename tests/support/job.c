#include "job.h"

#include "harness.h"
#include "random.h"
#include "reference.h"

static const job kinds[JOB_COUNT / JOBS_PER_PATH] = {
    {.name = "Wigner plan", .through = JOB_WIGNER_PLAN},
    {.name = "NSOFT plan, gridding", .through = JOB_NSOFT_PLAN},
    {.name = "NSOFT plan, direct sum", .through = JOB_NSOFT_PLAN, .direct_sum = true},
    {.name = "one call, gridding", .through = JOB_ONE_CALL},
    {.name = "one call, direct sum", .through = JOB_ONE_CALL, .direct_sum = true},
};

job job_sized(int which, int bandwidth, size_t gridded_count) {
  job j = kinds[which / JOBS_PER_PATH];
  j.adjoint = which & 1;
  j.space = (so3dfs_space){.bandwidth = bandwidth, .real = which & 2};
  j.count = j.direct_sum ? 3 : gridded_count;
  j.rotations = random_rotations(j.count);
  if (!j.direct_sum) {
    /* With the grid fixed, other options can change a result by rounding only. */
    j.options.oversampling = 2;
    j.options.window_width = 9;
  }
  const size_t coefficients = so3dfs_coefficient_doubles(&j.space);
  const size_t samples =
      j.through == JOB_WIGNER_PLAN ? so3dfs_cube_doubles(&j.space) : value_doubles(&j.space, j.count);
  j.input_doubles = j.adjoint ? samples : coefficients;
  j.output_doubles = j.adjoint ? coefficients : samples;
  j.input = random_doubles(j.input_doubles);
  return j;
}

job job_small(int which) { return job_sized(which, 9, 200); }
job job_large(int which) { return job_sized(which, 27, 4000); }

so3dfs_status job_open(job *j) {
  if (j->through == JOB_ONE_CALL) return SO3DFS_OK;
  if (j->through == JOB_WIGNER_PLAN) return so3dfs_wigner_create(&j->wigner, &j->space, &j->options);
  const so3dfs_status status = so3dfs_nsoft_create(&j->nsoft, &j->space, &j->options);
  return status != SO3DFS_OK ? status : so3dfs_nsoft_set_nodes(j->nsoft, j->count, j->rotations);
}

so3dfs_status job_run(const job *j, const double *input, double *output) {
  if (j->through == JOB_WIGNER_PLAN)
    return (j->adjoint ? so3dfs_wigner_adjoint : so3dfs_wigner_forward)(j->wigner, input, output);
  if (j->through == JOB_NSOFT_PLAN)
    return (j->adjoint ? so3dfs_nsoft_adjoint : so3dfs_nsoft_forward)(j->nsoft, input, output);
  return (j->adjoint ? so3dfs_evaluate_adjoint : so3dfs_evaluate)(&j->space, input, j->count, j->rotations,
                                                                  output, &j->options);
}

void job_close(job *j) {
  so3dfs_wigner_destroy(j->wigner);
  so3dfs_nsoft_destroy(j->nsoft);
  j->wigner = NULL;
  j->nsoft = NULL;
}

so3dfs_status job_perform(job *j, double *output) {
  so3dfs_status status = job_open(j);
  if (status == SO3DFS_OK) status = job_run(j, j->input, output);
  job_close(j);
  return status;
}

double *job_result(job *j) {
  double *output = new_doubles(j->output_doubles);
  assert_ok(job_perform(j, output));
  return output;
}

void assert_job_gives(const job *j, const double *expected) {
  double *output = new_doubles(j->output_doubles);
  assert_ok(job_run(j, j->input, output));
  ck_assert_msg(same_bits(output, expected, j->output_doubles), "%s: the result changed by %g", j->name,
                distance(output, expected, j->output_doubles));
}

void assert_outputs_agree(const job *j, const double *output, const double *expected, double bound) {
  const double error = distance(output, expected, j->output_doubles) / norm(expected, j->output_doubles);
  assert_within(error, bound, "%s, %s, %s", j->name, j->adjoint ? "adjoint" : "forward",
                j->space.real ? "real" : "complex");
}
