#include "plot.h"

#include "contours.h"
#include "progress.h"

#include <math.h>
#include <stdlib.h>

/* In pixels. The panels lie between LEFT and RIGHT, and the colour bars after that. */
enum {
  WIDTH = 940,
  LEFT = 56,
  RIGHT = 836,
  BAR = 872,
  POLES_TOP = 118,
  DIAMETER = 216,
  SECTIONS_TOP = 428,
  GAP_X = 24,
  GAP_Y = 30
};

static void print_escaped(FILE *svg, const char *text) {
  for (; *text; text++)
    if (*text == '<' || *text == '>' || *text == '&' || *text == '"')
      fprintf(svg, "&#%d;", *text);
    else
      fputc(*text, svg);
}

static void label(FILE *svg, double x, double y, const char *anchor, const char *text) {
  fprintf(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>\n", x, y, anchor, text);
}

static void draw_heading(FILE *svg, double y, const char *title, const char *remark) {
  fprintf(svg,
          "<text x=\"%d\" y=\"%g\"><tspan font-weight=\"bold\" font-size=\"14\">%s</tspan><tspan dx=\"10\" "
          "fill=\"#555\">%s</tspan></text>\n",
          LEFT, y, title, remark);
}

/* The steps of a grid over so many degrees: six to the shortest wave, within what the eye and the file need.
 */
static int steps_over(double degrees, int bandwidth) {
  return (int)ceil(degrees / fmax(0.75, fmin(2.5, 60.0 / (bandwidth + 1))));
}

/* ==== Pole figures ============================================================================
 * Equal-area, seen from +Z, with X at the top. The corners of the square reach into the lower hemisphere, and
 * are clipped. Diffraction sees the mean of a direction and its opposite. */

static void list_directions(int side, double *directions) {
  double *opposites = directions + 3 * (size_t)side * (size_t)side;
  for (int row = 0; row < side; row++)
    for (int column = 0; column < side; column++) {
      const double x = 1 - 2.0 * row / (side - 1), y = 1 - 2.0 * column / (side - 1), square = x * x + y * y;
      const double direction[3] = {x * sqrt(fmax(0, 2 - square)), y * sqrt(fmax(0, 2 - square)), 1 - square};
      for (int i = 0; i < 3; i++) *opposites++ = -(*directions++ = direction[i]);
    }
}

static bool draw_pole_figure(FILE *svg, int index, const char *name, grid g, scale s, problem *p) {
  const double radius = DIAMETER / 2.0, y = POLES_TOP + radius,
               x = LEFT + radius + index * (RIGHT - LEFT - DIAMETER) / (POLES - 1.0);
  double highest = 0;
  for (int i = 0; i < g.columns * g.rows; i++) highest = fmax(highest, g.values[i]);
  fprintf(svg,
          "<clipPath id=\"disc%d\"><circle cx=\"%g\" cy=\"%g\" r=\"%g\"/></clipPath>\n<g "
          "clip-path=\"url(#disc%d)\">\n",
          index, x, y, radius, index);
  if (!draw_contours(svg, g, s, (box){x - radius, y - radius, DIAMETER, DIAMETER}, p)) return false;
  fprintf(svg, "</g>\n<circle cx=\"%g\" cy=\"%g\" r=\"%g\" fill=\"none\" stroke=\"#222\"/>\n", x, y, radius);
  fprintf(svg, "<path d=\"M%g %gh10m-5 -5v10M%g %gv-4M%g %gh-4\" stroke=\"#222\"/>\n", x - 5, y, x,
          y - radius, x - radius, y);
  label(svg, x, y - radius - 8, "middle", "X");
  label(svg, x - radius - 8, y + 4, "end", "Y");
  fprintf(svg,
          "<text x=\"%g\" y=\"%g\" text-anchor=\"middle\"><tspan font-weight=\"bold\">%s</tspan><tspan "
          "dx=\"8\">max %.2f</tspan></text>\n",
          x, y + radius + 20, name, highest);
  return true;
}

static bool draw_pole_figures(FILE *svg, const report *r, problem *p) {
  const texture *const t = r->texture;
  const int side = 1 + 2 * steps_over(100, t->space.bandwidth);
  const size_t nodes = (size_t)side * (size_t)side;
  double *const directions = calloc(nodes, (6 + POLES + 1) * sizeof *directions);
  if (!directions) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  double *const values = directions + 6 * nodes;
  pole poles[POLES];
  list_poles(r->crystal, poles);
  list_directions(side, directions);
  bool drawn = true;
  for (size_t i = 0; i < POLES && drawn; i++) {
    const so3dfs_options options = begin_step("pole figures");
    double *const figure = values + i * nodes;
    drawn = succeeded(
        so3dfs_pole_figure(&t->space, t->fhat, poles[i].direction, 2 * nodes, directions, figure, &options),
        p);
    for (size_t m = 0; m < nodes; m++) figure[m] = (figure[m] + figure[nodes + m]) / 2;
  }
  const scale s = scale_for(values, POLES * nodes);
  draw_heading(svg, POLES_TOP - 30, "Pole figures", "equal-area, upper hemisphere");
  for (int i = 0; i < POLES && drawn; i++)
    drawn = draw_pole_figure(svg, i, poles[i].label, (grid){side, side, values + (size_t)i * nodes}, s, p);
  draw_colour_bar(svg, s, (box){BAR, POLES_TOP, 16, DIAMETER});
  free(directions);
  return drawn;
}

/* ==== Sections ================================================================================
 * phi1 runs to the right, and Phi down. */

typedef struct sections {
  double ranges[3];
  int count, across, down;
  double width, height; /* of one */
} sections;

/* Narrow panels stand six to a row and 5 degrees apart, as is usual for rolled cubic metals. No two
 * sections are more than 20 degrees apart. */
static sections lay_out_sections(const crystal *c) {
  sections s;
  euler_box(c, s.ranges);
  s.across = s.ranges[0] > 180 ? 2 : s.ranges[0] > 90 ? 3 : 6;
  if (s.across < 6)
    s.count = s.ranges[2] <= 90 ? 6 : s.ranges[2] <= 180 ? 12 : 18;
  else
    s.count = s.ranges[2] == 60 || s.ranges[2] == 120 ? 12 : 18;
  s.down = s.count / s.across;
  s.width = (RIGHT - LEFT - GAP_X * (s.across - 1.0)) / s.across;
  s.height = s.width * fmin(2, s.ranges[1] / s.ranges[0]);
  return s;
}

static void draw_axes(FILE *svg, const sections *s, int index, box b) {
  char text[40];
  fprintf(svg, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"none\" stroke=\"#222\"/>\n",
          b.x, b.y, b.width, b.height);
  snprintf(text, sizeof text, "φ₂ = %g°", index * s->ranges[2] / s->count);
  label(svg, b.x + b.width / 2, b.y - 6, "middle", text);
  const bool lowest = index / s->across == s->down - 1, leftmost = index % s->across == 0;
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

static bool draw_sections(FILE *svg, const texture *t, const sections *s, problem *p) {
  const int columns = 1 + steps_over(s->ranges[0], t->space.bandwidth),
            rows = 1 + steps_over(s->ranges[1], t->space.bandwidth);
  const size_t nodes = (size_t)columns * (size_t)rows, all = nodes * (size_t)s->count;
  double *const angles = calloc(all, 4 * sizeof *angles);
  if (!angles) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  double *const values = angles + 3 * all, *angle = angles;
  for (int index = 0; index < s->count; index++)
    for (int row = 0; row < rows; row++)
      for (int column = 0; column < columns; column++) {
        *angle++ = s->ranges[0] * column / (columns - 1);
        *angle++ = s->ranges[1] * row / (rows - 1);
        *angle++ = s->ranges[2] * index / s->count;
      }
  const so3dfs_options options = begin_step("sections");
  bool drawn = density_at(t, all, angles, values, &options, p);
  const scale levels = scale_for(values, all);
  draw_heading(svg, SECTIONS_TOP - 34, "Orientation density",
               "sections at constant φ₂, Bunge angles in degrees");
  for (int i = 0; i < s->count && drawn; i++) {
    const int row = i / s->across;
    const box b = {LEFT + i % s->across * (s->width + GAP_X), SECTIONS_TOP + row * (s->height + GAP_Y),
                   s->width, s->height};
    drawn = draw_contours(svg, (grid){columns, rows, values + (size_t)i * nodes}, levels, b, p);
    draw_axes(svg, s, i, b);
  }
  draw_colour_bar(svg, levels, (box){BAR, SECTIONS_TOP, 16, DIAMETER});
  free(angles);
  return drawn;
}

/* ==== The page ================================================================================ */

static void draw_title(FILE *svg, const report *r) {
  const char *const name = r->sample->phases[r->sample->chosen].name;
  const char *const base = r->source + directory_length(r->source);
  fprintf(svg, "<text x=\"%d\" y=\"30\" font-size=\"17\" font-weight=\"bold\">", LEFT);
  print_escaped(svg, base);
  fputs(*name ? ": " : "", svg);
  print_escaped(svg, name);
  fprintf(svg, "</text>\n<text x=\"%d\" y=\"52\" fill=\"#555\">", LEFT);
  if (r->sample->series)
    fprintf(svg, "A series of bandwidth %d; crystal group ", r->texture->space.bandwidth);
  else
    fprintf(svg, "%zu orientations; crystal group ", r->sample->count);
  print_escaped(svg, r->crystal->name);
  fprintf(svg, " with x along %s; specimen group ", r->crystal->axes == AXES_X_ALONG_A ? "a" : "a*");
  print_escaped(svg, r->crystal->specimen_name);
  if (!r->sample->series) fprintf(svg, "; halfwidth %g°", r->command->analysis.halfwidth);
  fprintf(svg, "; texture index %.2f</text>\n", r->texture->index);
}

bool write_plot(FILE *svg, const report *r, problem *p) {
  const sections s = lay_out_sections(r->crystal);
  const double height = ceil(SECTIONS_TOP + fmax(s.down * (s.height + GAP_Y), DIAMETER) + 18);
  fprintf(svg,
          "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%g\" viewBox=\"0 0 %d %g\" "
          "font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"100%%\" height=\"100%%\" "
          "fill=\"#fff\"/>\n",
          WIDTH, height, WIDTH, height);
  draw_title(svg, r);
  if (!draw_pole_figures(svg, r, p) || !draw_sections(svg, r->texture, &s, p)) return false;
  fputs("</svg>\n", svg);
  return true;
}
