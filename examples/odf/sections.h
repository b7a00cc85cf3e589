/* The part of the plot with sections of the density at constant phi2: phi1 to the right, Phi down. */
#ifndef ODF_SECTIONS_H
#define ODF_SECTIONS_H

#include "page.h"

typedef struct sections {
  double ranges[3];                       /* of the box of Euler angles, in degrees */
  double phi2[MAX_SECTIONS + MAX_MAXIMA]; /* of each */
  int count, across;
  double width, height; /* of one, in pixels */
  bool may_miss_peaks;  /* the halfwidth asks for more of them than a page takes */
} sections;

/* The user's; or else even ones that follow the halfwidth, and others through the maxima that those miss. */
sections lay_out_sections(const report *r);

double height_of_sections(const sections *s);
bool draw_sections(FILE *svg, const report *r, const sections *s, double top, problem *p);

#endif
