/* The part of the plot with pole figures, or with inverse ones. They share a scale, three to a row. */
#ifndef ODF_DISCS_H
#define ODF_DISCS_H

#include "page.h"

double height_of_discs(int count);
bool draw_discs(FILE *svg, const report *r, const figure *list, int count, double top, problem *p);

#endif
