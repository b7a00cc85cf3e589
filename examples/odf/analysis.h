/* From a sample to its density, and the numbers of the report. */
#ifndef ODF_ANALYSIS_H
#define ODF_ANALYSIS_H

#include "crystal.h"

enum { MAX_MAXIMA = 5, MAX_PLACES = 1000 };

typedef struct analysis_options {
  double halfwidth; /* in degrees */
  int bandwidth;
  bool has_halfwidth, has_bandwidth; /* from the user, and not by default */
  bool finds_halfwidth;              /* by cross-validation */
  bool keeps_ghosts;                 /* in a density from pole figures */
  size_t place_count;
  double places[3 * MAX_PLACES]; /* where the density is wanted, in Bunge degrees */
} analysis_options;

typedef struct texture {
  so3dfs_space space;
  double *fhat;     /* to be freed, whatever the result of analyse */
  double seconds;   /* that the density took */
  double halfwidth; /* of the kernel, in degrees; 0 for a saved series */
  bool is_at_bound; /* cross-validation asked for less */
  double sharpness; /* the halfwidth, or for a saved series the least that its bandwidth holds */
  double truncation, index, entropy;
  size_t maximum_count;
  double maxima[3 * MAX_MAXIMA], heights[MAX_MAXIMA]; /* Bunge degrees, and multiples of random */
  double densities[MAX_PLACES];

  /* For a sample of pole figures. */
  so3dfs_reconstruction_report reconstruction;
  so3dfs_figure_report figure_fits[MAX_FIGURES];
} texture;

/* It turns the sample's angles into ZYZ ones, and may add a note to it. */
bool analyse(sample *s, const crystal *c, const analysis_options *options, texture *t, problem *p);

/* The density at Bunge angles in degrees, which are overwritten. */
bool density_at(const texture *t, size_t count, double *angles, double *values, const so3dfs_options *options,
                problem *p);

/* The coefficients of weighted ZYZ rotations without any kernel, for the caller to free; or null. */
double *bare_series(const so3dfs_space *space, size_t count, const double *rotations, const double *weights,
                    problem *p);

/* The coefficients as a full array of so many doubles, for the caller to free; or null. */
double *full_coefficients(const texture *t, size_t *doubles, problem *p);

#endif
