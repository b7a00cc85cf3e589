/* The suite. Check's variables apply: CK_RUN_CASE=threads runs one subject, CK_VERBOSITY=verbose
 * lists the tests, and CK_FORK=no keeps them in one process for a debugger. */
#include "subjects.h"

int main(void) {
  static const subject subjects[] = {
      {"reference", add_reference_tests}, {"sizes", add_size_tests},
      {"wigner_d", add_wigner_d_tests},   {"wigner_transform", add_wigner_transform_tests},
      {"nsoft", add_nsoft_tests},         {"tolerance", add_tolerance_tests},
      {"nodes", add_node_tests},          {"isa", add_isa_tests},
      {"threads", add_thread_tests},      {"arrays", add_array_tests},
      {"status", add_status_tests},       {"memory", add_memory_tests},
      {"fftw", add_fftw_tests},           {"progress", add_progress_tests},
  };
  return run_subjects(subjects, LENGTH(subjects));
}
