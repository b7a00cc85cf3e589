/* One function for each test_*.c, which adds that file's tests. */
#ifndef TESTS_SUBJECTS_H
#define TESTS_SUBJECTS_H

#include "support/harness.h"

void add_reference_tests(TCase *tests);
void add_size_tests(TCase *tests);
void add_wigner_d_tests(TCase *tests);
void add_wigner_transform_tests(TCase *tests);
void add_nsoft_tests(TCase *tests);
void add_tolerance_tests(TCase *tests);
void add_fftw_tolerance_tests(TCase *tests);
void add_worst_case_tests(TCase *tests);
void add_by_hand_tests(TCase *tests);
void add_harmonic_tests(TCase *tests);
void add_high_degree_tests(TCase *tests);
void add_node_tests(TCase *tests);
void add_interpolator_tests(TCase *tests);
void add_interpolator_call_tests(TCase *tests);
void add_group_tests(TCase *tests);
void add_projection_tests(TCase *tests);
void add_packed_tests(TCase *tests);
void add_symmetric_transform_tests(TCase *tests);
void add_grid_node_tests(TCase *tests);
void add_grid_transform_tests(TCase *tests);
void add_fpt_tests(TCase *tests);
void add_sobolev_tests(TCase *tests);
void add_rotation_tests(TCase *tests);
void add_coefficient_tests(TCase *tests);
void add_algebra_tests(TCase *tests);
void add_product_tests(TCase *tests);
void add_sphere_tests(TCase *tests);
void add_shell_tests(TCase *tests);
void add_limited_operation_tests(TCase *tests);
void add_density_tests(TCase *tests);
void add_entropy_tests(TCase *tests);
void add_sampling_tests(TCase *tests);
void add_maxima_tests(TCase *tests);
void add_maxima_search_tests(TCase *tests);
void add_fit_tests(TCase *tests);
void add_hard_fit_tests(TCase *tests);
void add_texture_tests(TCase *tests);
void add_volume_tests(TCase *tests);
void add_halfwidth_tests(TCase *tests);
void add_representative_tests(TCase *tests);
void add_reconstruction_tests(TCase *tests);
void add_fork_tests(TCase *tests);
void add_isa_tests(TCase *tests);
void add_thread_tests(TCase *tests);
void add_array_tests(TCase *tests);
void add_status_tests(TCase *tests);
void add_memory_tests(TCase *tests);
void add_fftw_tests(TCase *tests);
void add_progress_tests(TCase *tests);
void add_hard_input_tests(TCase *tests);
void add_surroundings_tests(TCase *tests);
void add_property_tests(TCase *tests);

/* Those of internal/test_*.h. */
void add_line_kernel_tests(TCase *tests);
void add_window_kernel_tests(TCase *tests);
void add_degree_stage_tests(TCase *tests);
void add_beta_stage_tests(TCase *tests);
void add_plane_stage_tests(TCase *tests);
void add_rule_tests(TCase *tests);
void add_weight_tests(TCase *tests);
void add_design_tests(TCase *tests);
void add_bound_tests(TCase *tests);

#endif
