#include "sections.h"

#include "progress.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { GAP_X = 24, GAP_Y = 30, NODES_AT_ONCE = 2000000 };

/* ==== Which sections ========================================================================== */

/* Narrow panels are 5 degrees apart, as is usual for rolled cubic metals, and no two more than 20. */
static int usual_count(const sections *s) {
  if (s->ranges[0] > 90) return s->ranges[2] <= 90 ? 6 : s->ranges[2] <= 180 ? 12 : 18;
  return s->ranges[2] == 60 || s->ranges[2] == 120 ? 12 : 18;
}

/* At most two halfwidths apart, they show every peak at half its height or more. */
static void space_evenly(sections *s, double halfwidth) {
  const int usual = usual_count(s);
  const double needed = s->ranges[2] / (2 * halfwidth) - 1e-9;
  for (s->count = usual; s->count < needed && s->count + usual <= MAX_SECTIONS;) s->count += usual;
  s->may_miss_peaks = s->count < needed;
  for (int i = 0; i < s->count; i++) s->phi2[i] = i * s->ranges[2] / s->count;
}

/* The section nearest to a phi2, or -1 if none is within a quarter of the halfwidth. That far beside its
 * peak, the kernel still has 95 % of its height. */
static int section_through(const sections *s, const texture *t, double phi2) {
  int nearest = -1;
  double least = t->sharpness / 4;
  for (int i = s->count - 1; i >= 0; i--) {
    const double distance = fabs(remainder(s->phi2[i] - phi2, s->ranges[2]));
    if (distance <= least) least = distance, nearest = i;
  }
  return nearest;
}

static void add_section_through(sections *s, const texture *t, double phi2) {
  if (section_through(s, t, phi2) >= 0) return;
  int place = s->count++;
  for (; place > 0 && s->phi2[place - 1] > phi2; place--) s->phi2[place] = s->phi2[place - 1];
  s->phi2[place] = phi2;
}

/* A few narrow panels are drawn larger. */
sections lay_out_sections(const report *r) {
  const plot_options *const asked = &r->command->plotting;
  sections s = {.count = asked->section_count};
  euler_box(r->crystal, s.ranges);
  memcpy(s.phi2, asked->sections, sizeof asked->sections);
  if (asked->section_count == 0) {
    space_evenly(&s, r->texture->sharpness);
    for (size_t m = 0; m < r->texture->maximum_count; m++)
      add_section_through(&s, r->texture, r->texture->maxima[3 * m + 2]);
  }
  s.across = s.ranges[0] > 180 ? 2 : s.ranges[0] > 90 || s.count <= 6 ? 3 : 6;
  s.width = (RIGHT - LEFT - GAP_X * (s.across - 1.0)) / s.across;
  s.height = s.width * fmin(2, s.ranges[1] / s.ranges[0]);
  return s;
}

double height_of_sections(const sections *s) {
  const int rows = (s->count + s->across - 1) / s->across;
  return HEADING + fmax(rows * (s->height + GAP_Y), BAR_HEIGHT) + 18;
}

/* ==== One section ============================================================================= */

/* The numbers of phi1 stand under the last panel of each column. */
static void draw_axes(FILE *svg, const sections *s, int index, box b) {
  char text[40];
  fprintf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"none\" stroke=\"#222\"/>\n",
          b.x, b.y, b.width, b.height);
  snprintf(text, sizeof text, "φ₂ = %g°", round(100 * s->phi2[index]) / 100);
  label(svg, b.x + b.width / 2, b.y - 6, "middle", text);
  const bool lowest = index + s->across >= s->count, leftmost = index % s->across == 0;
  const int ticks = s->ranges[0] > 180 ? 4 : 3;
  for (int i = 0; i <= ticks; i++) {
    fprintf(svg, "<path d=\"M%.1f %.1fv3\" stroke=\"#222\"/>\n", b.x + b.width * i / ticks, b.y + b.height);
    snprintf(text, sizeof text, "%g", s->ranges[0] * i / ticks);
    if (lowest) label(svg, b.x + b.width * i / ticks, b.y + b.height + 16, "middle", text);
  }
  for (int i = 0; i <= 3; i++) {
    fprintf(svg, "<path d=\"M%.1f %.1fh-3\" stroke=\"#222\"/>\n", b.x, b.y + b.height * i / 3);
    snprintf(text, sizeof text, "%g", s->ranges[1] * i / 3);
    if (leftmost) label(svg, b.x - 6, b.y + b.height * i / 3 + 4, "end", text);
  }
  if (lowest) label(svg, b.x + b.width / 2, b.y + b.height + 32, "middle", "φ₁");
  if (leftmost) label(svg, b.x - 32, b.y + b.height / 2 + 4, "end", "Φ");
}

/* A sharp peak is a few pixels wide, so each of the report's maxima has its height written above it; or
 * below, if it lies near the top. A white outline lifts the text off dark bands. */
static void mark_maxima(FILE *svg, const sections *s, int index, const texture *t, box b) {
  const double distance = fmin(5 + 2 * t->sharpness / s->ranges[1] * b.height, 22);
  for (size_t m = 0; m < t->maximum_count; m++) {
    const double *const angles = t->maxima + 3 * m;
    const double right = angles[0] / s->ranges[0], down = angles[1] / s->ranges[1];
    if (section_through(s, t, angles[2]) != index || right > 1.001) continue;
    const double x = b.x + right * b.width, y = b.y + down * b.height;
    const double away = y - distance - 12 > b.y ? -distance : distance;
    fprintf(svg, "<g class=\"maximum\" fill=\"#0b4f9c\"><path d=\"M%.1f %.1fV%.1f\" stroke=\"#0b4f9c\"/>", x,
            y + away / 3, y + away);
    fprintf(svg,
            "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" font-weight=\"bold\" stroke=\"white\" "
            "stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\">%.*f</text></g>\n",
            fmin(fmax(x, b.x + 2), b.x + b.width - 2), y + away + (away < 0 ? -2 : 11),
            x < b.x + 20             ? "start"
            : x > b.x + b.width - 20 ? "end"
                                     : "middle",
            t->heights[m] < 100, t->heights[m]);
  }
}

/* ==== The part ================================================================================ */

/* The density on the grids of some sections from `first` on, one after the other. */
static bool evaluate_sections(const texture *t, const sections *s, int first, int count, grid g,
                              double *values, problem *p) {
  const size_t nodes = (size_t)g.columns * (size_t)g.rows * (size_t)count;
  double *const angles = new_doubles(3 * nodes, p), *angle = angles;
  if (!angles) return false;
  for (int index = first; index < first + count; index++)
    for (int row = 0; row < g.rows; row++)
      for (int column = 0; column < g.columns; column++) {
        *angle++ = s->ranges[0] * column / (g.columns - 1);
        *angle++ = s->ranges[1] * row / (g.rows - 1);
        *angle++ = s->phi2[index];
      }
  const so3dfs_options options = begin_step("sections");
  const bool evaluated = density_at(t, nodes, angles, values, &options, p);
  free(angles);
  return evaluated;
}

/* The scale reaches the density's highest maximum, wherever the sections lie. */
bool draw_sections(FILE *svg, const report *r, const sections *s, double top, problem *p) {
  const texture *const t = r->texture;
  const scale levels = scale_of_page(r, t->heights[0]);
  const double pixel = s->ranges[0] / s->width;
  grid g = {1 + steps_over(s->ranges[0], t->space.bandwidth, 0.75 * pixel),
            1 + steps_over(s->ranges[1], t->space.bandwidth, 0.75 * pixel), NULL};
  const size_t nodes = (size_t)g.columns * (size_t)g.rows;
  const int batch = (int)fmin(s->count, fmax(1, NODES_AT_ONCE / (double)nodes));
  double *const values = new_doubles(nodes * (size_t)batch, p);
  draw_heading(svg, top - 2, "Orientation density",
               s->may_miss_peaks ? "sections at constant φ₂; lesser peaks may lie between them"
                                 : "sections at constant φ₂, Bunge angles in degrees; maxima in blue");
  bool drawn = values != NULL;
  for (int i = 0; i < s->count && drawn; i++) {
    const int row = i / s->across;
    const box b = {LEFT + i % s->across * (s->width + GAP_X), top + HEADING + row * (s->height + GAP_Y),
                   s->width, s->height};
    if (i % batch == 0) drawn = evaluate_sections(t, s, i, (int)fmin(batch, s->count - i), g, values, p);
    g.values = values + (size_t)(i % batch) * nodes;
    drawn = drawn && draw_contours(svg, g, levels, b, p);
    draw_axes(svg, s, i, b);
    mark_maxima(svg, s, i, t, b);
  }
  draw_colour_bar(svg, levels, (box){BAR, top + HEADING, 16, BAR_HEIGHT});
  free(values);
  return drawn;
}
