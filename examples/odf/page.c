#include "page.h"

#include <math.h>

void print_escaped(FILE *svg, const char *text) {
  for (; *text; text++)
    if (*text == '<' || *text == '>' || *text == '&' || *text == '"')
      fprintf(svg, "&#%d;", *text);
    else
      fputc(*text, svg);
}

void label(FILE *svg, double x, double y, const char *anchor, const char *text) {
  fprintf(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, text);
}

void draw_heading(FILE *svg, double top, const char *title, const char *remark) {
  fprintf(svg,
          "<text x=\"%d\" y=\"%g\"><tspan font-weight=\"bold\" font-size=\"14\">%s</tspan><tspan dx=\"10\" "
          "fill=\"#555\">%s</tspan></text>\n",
          LEFT, top + 20, title, remark);
}

int steps_over(double degrees, int bandwidth, double least) {
  return (int)ceil(degrees / fmax(least, fmin(2.5, 60.0 / (bandwidth + 1))));
}

/* The first band is white. A maximum below twice random may vanish in it. */
static bool needs_logarithms(const texture *t) {
  const double first = linear_scale(t->heights[0]).first;
  for (size_t m = 1; m < t->maximum_count; m++)
    if (t->heights[m] >= 2 && t->heights[m] < 1.2 * first) return true;
  return false;
}

/* The ripples of a cut kernel stay below the share that is cut off, times the highest value. */
scale scale_of_page(const report *r, double highest) {
  const scale_kind asked = r->command->plotting.scale;
  const bool is_logarithmic = asked ? asked == SCALE_LOG : needs_logarithms(r->texture);
  return is_logarithmic ? log_scale(highest, highest * r->texture->truncation) : linear_scale(highest);
}
