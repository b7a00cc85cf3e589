/* The worker that calls so3dfs.h. worker.h has the protocol. */
#include "groups.h"
#include "settings.h"
#include "stages.h"
#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct job {
  bench_case task;
  direction way;
  so3dfs_space space;
  so3dfs_options options;
  double *rotations, *input;
  double *output;        /* untouched until the first call, so that it counts as memory, as a peer's does */
  so3dfs_wigner *wigner; /* made by the warm-up call, so that it counts as memory but not as time */
} job;

static void check(so3dfs_status status) {
  if (status != SO3DFS_OK) die("so3dfs: %s", so3dfs_status_message(status));
}

static double *receive_doubles(size_t count) {
  double *array = allocate(count, sizeof *array);
  if (fread(array, sizeof *array, count, stdin) != count) die("the driver sent too little");
  return array;
}

static job receive_job(const settings *s) {
  job j = {.task = s->task, .way = s->way, .options = s->options};
  j.space.bandwidth = j.task.bandwidth;
  j.space.real = j.task.real;
  j.space.left = group_from_name(j.task.left);
  j.space.right = group_from_name(j.task.right);
  j.options.window = strcmp(s->contender, "kaiser-bessel") == 0 ? SO3DFS_KAISER_BESSEL : SO3DFS_GAUSSIAN;
  j.rotations = receive_doubles(case_rotation_doubles(&j.task));
  j.input = receive_doubles(case_input_doubles(&j.task, j.way));
  j.output = allocate(case_output_doubles(&j.task, j.way), sizeof *j.output);
  return j;
}

static void transform(job *j) {
  const size_t nodes = (size_t)j->task.nodes;
  if (j->task.transform == WIGNER) {
    if (!j->wigner) check(so3dfs_wigner_create(&j->wigner, &j->space, &j->options));
    check(j->way == FORWARD ? so3dfs_wigner_forward(j->wigner, j->input, j->output)
                            : so3dfs_wigner_adjoint(j->wigner, j->input, j->output));
  } else if (j->way == FORWARD) {
    check(so3dfs_evaluate(&j->space, j->input, nodes, j->rotations, j->output, &j->options));
  } else {
    check(so3dfs_evaluate_adjoint(&j->space, j->input, nodes, j->rotations, j->output, &j->options));
  }
}

static void answer_call(job *j) {
  const double start = now();
  transform(j);
  printf("%.9f\n", now() - start);
}

static void answer_output(const job *j) {
  const size_t count = case_output_doubles(&j->task, j->way);
  if (fwrite(j->output, sizeof *j->output, count, stdout) != count) die("the driver stopped listening");
}

static void answer_stages(job *j) {
  double seconds[STAGE_COUNT];
  stages_start(seconds);
  transform(j);
  stages_stop();
  for (int stage = 0; stage < STAGE_COUNT; stage++) printf("%.9f\n", seconds[stage]);
}

static void answer_plan(const job *j) {
  if (j->task.transform == NSOFT) {
    so3dfs_nsoft *plan = NULL;
    so3dfs_nsoft_info info;
    check(so3dfs_nsoft_create(&plan, &j->space, &j->options));
    check(so3dfs_nsoft_set_nodes(plan, (size_t)j->task.nodes, j->rotations));
    check(so3dfs_nsoft_get_info(plan, &info));
    so3dfs_nsoft_destroy(plan);
    if (info.direct_sum)
      printf("direct sum");
    else
      printf("grid %dx%dx%d, window %dx%dx%d", info.grid_points[0], info.grid_points[1], info.grid_points[2],
             info.window_width[0], info.window_width[1], info.window_width[2]);
    if (info.threads != j->options.threads) printf(", threads %d", info.threads);
  }
  putchar('\n');
}

static void serve(job *j) {
  char request[32];
  puts("ready");
  while (fflush(stdout) == 0 && fgets(request, sizeof request, stdin)) {
    /* clang-format off */
    if (strcmp(request, "call\n") == 0)        answer_call(j);
    else if (strcmp(request, "output\n") == 0) answer_output(j);
    else if (strcmp(request, "stages\n") == 0) answer_stages(j);
    else if (strcmp(request, "plan\n") == 0)   answer_plan(j);
    else die("unknown request %s", request);
    /* clang-format on */
  }
}

static void introduce(so3dfs_isa cap) {
  printf("so3dfs.h on %s", isa_names[so3dfs_isa_in_use(cap)]);
#ifdef _OPENMP
  printf(", with OpenMP");
#else
  printf(", without OpenMP and so on one thread");
#endif
#if defined(__clang__)
  printf(", Clang %d.%d", __clang_major__, __clang_minor__);
#elif defined(__GNUC__)
  printf(", GCC %d.%d", __GNUC__, __GNUC_MINOR__);
#endif
  putchar('\n');
}

int main(int argc, char **argv) {
  const settings s = settings_parse(argc, argv);
  if (!s.contender) {
    introduce(s.options.isa);
    return EXIT_SUCCESS;
  }
  job j = receive_job(&s);
  serve(&j);
  so3dfs_wigner_destroy(j.wigner);
  free(j.rotations);
  free(j.input);
  free(j.output);
  return EXIT_SUCCESS;
}
