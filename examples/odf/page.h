/* What the parts of the plot share: the measures of the page, its text, and its choice of scale. */
#ifndef ODF_PAGE_H
#define ODF_PAGE_H

#include "contours.h"
#include "report.h"

/* In pixels. The panels lie between LEFT and RIGHT, and the colour bars after that. Each part of the plot has
 * a heading, and below that its panels. */
enum { WIDTH = 940, LEFT = 56, RIGHT = 836, BAR = 872, BAR_HEIGHT = 216, HEADING = 52 };

void print_escaped(FILE *svg, const char *text);

/* The anchor is "start", "middle" or "end". */
void label(FILE *svg, double x, double y, const char *anchor, const char *text);

/* Of the part that starts at `top`. */
void draw_heading(FILE *svg, double top, const char *title, const char *remark);

/* The steps of a grid over so many degrees: six to the shortest wave, but none shorter than `least`. */
int steps_over(double degrees, int bandwidth, double least);

/* Logarithmic if the user says so, or if a linear one would hide a maximum of the density. */
scale scale_of_page(const report *r, double highest);

#endif
