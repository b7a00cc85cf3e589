/* Makes each of a job's requests for some resource fail in turn. */
#ifndef TESTS_FAULTS_H
#define TESTS_FAULTS_H

#include "job.h"

typedef struct fault {
  long *requests, *failing_request; /* a counter in hooks, and its trigger */
  so3dfs_status status;
} fault;

/* From no plan to the result: every failure gives the status, writes no output and leaks nothing. */
void assert_job_survives(job *j, fault f);

/* While an NSOFT plan is given other nodes: after every failure it works as before, on its old ones. */
void assert_new_nodes_survive(job *j, fault f);

#endif
