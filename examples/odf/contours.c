#include "contours.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* ==== Colours ================================================================================= */

scale linear_scale(double highest) {
  highest = fmax(highest, 1);
  const double least = highest / 12, power = pow(10, floor(log10(least)));
  const double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
  return (scale){step, 0, (int)ceil(highest / step + 1e-6)};
}

scale log_scale(double highest, double noise) {
  highest = fmax(highest, 1);
  const double first = exp2(ceil(log2(fmax(0.5, fmin(fmax(noise, highest / 2048), highest / 8)))));
  const double ratio = highest < 32 * first ? sqrt(2) : 2;
  return (scale){first, ratio, 1 + (int)ceil(log(highest / first) / log(ratio) + 1e-6)};
}

/* Where a band starts. */
static double level_of(scale s, int band) {
  return s.ratio > 1 && band > 0 ? s.first * pow(s.ratio, band - 1) : band * s.first;
}

/* From white through yellow and red to violet, darker at each step, so that it also reads in grey. */
static void print_fill(FILE *svg, scale s, int band) {
  static const double stops[][3] = {{255, 255, 255}, {253, 231, 140}, {247, 160, 65},
                                    {215, 65, 60},   {135, 30, 105},  {45, 15, 80}};
  const double place = (LENGTH(stops) - 1.0) * band / (s.bands - 1);
  const int below = (int)fmin(place, LENGTH(stops) - 2);
  fputs(" fill=\"#", svg);
  for (int i = 0; i < 3; i++)
    fprintf(svg, "%02x",
            (unsigned)lround(stops[below][i] + (place - below) * (stops[below + 1][i] - stops[below][i])));
  fputc('"', svg);
}

void draw_colour_bar(FILE *svg, scale s, box b) {
  const double height = b.height / s.bands, bottom = b.y + b.height;
  for (int band = 0; band < s.bands; band++) {
    fprintf(svg,
            "<rect x=\"%g\" y=\"%.1f\" width=\"%g\" height=\"%.1f\" stroke=\"#444\" stroke-width=\"0.5\"",
            b.x, bottom - (band + 1) * height, b.width, height);
    print_fill(svg, s, band);
    fputs("/>\n", svg);
  }
  for (int edge = 0; edge <= s.bands; edge++) {
    const double level = level_of(s, edge);
    fprintf(svg, "<text x=\"%g\" y=\"%.1f\">%.10g</text>\n", b.x + b.width + 5, bottom - edge * height + 4,
            level < 10 ? round(10 * level) / 10 : round(level));
  }
  fprintf(
      svg,
      "<text transform=\"translate(%g %g) rotate(-90)\" text-anchor=\"middle\">multiples of random</text>\n",
      b.x - 7, b.y + b.height / 2);
}

/* ==== Outlines ================================================================================
 * Marching squares. An outline crosses the edges that lead from a node above the level to one that is not.
 * All nodes beyond the grid count as below, so that every outline closes. */

typedef struct tracer {
  grid g;
  box b;
  double level;
  bool *crossed; /* for each node: the edge to its right */
} tracer;

static bool is_on_grid(const tracer *t, int x, int y) {
  return x >= 0 && x < t->g.columns && y >= 0 && y < t->g.rows;
}

static double value_at(const tracer *t, int x, int y) { return t->g.values[y * t->g.columns + x]; }

static bool is_above(const tracer *t, int x, int y) {
  return is_on_grid(t, x, y) && value_at(t, x, y) > t->level;
}

/* Follows an outline from the edge to the right of a node. */
static void trace(FILE *svg, const tracer *t, int x, int y) {
  char command = 'M';
  for (int dx = 1, dy = 0; dx != 1 || !t->crossed[y * t->g.columns + x]; command = ' ') {
    if (dx == 1) t->crossed[y * t->g.columns + x] = true;
    const double inner = value_at(t, x, y);
    const double share =
        is_on_grid(t, x + dx, y + dy) ? (inner - t->level) / (inner - value_at(t, x + dx, y + dy)) : 0;
    fprintf(svg, "%c%.1f %.1f", command, t->b.x + (x + share * dx) * t->b.width / (t->g.columns - 1),
            t->b.y + (y + share * dy) * t->b.height / (t->g.rows - 1));
    const int along_x = -dy, along_y = dx;
    if (!is_above(t, x + along_x, y + along_y)) {
      dx = along_x, dy = along_y;
    } else if (!is_above(t, x + along_x + dx, y + along_y + dy)) {
      x += along_x, y += along_y;
    } else {
      x += along_x + dx, y += along_y + dy;
      dx = -along_x, dy = -along_y;
    }
  }
  fputc('Z', svg);
}

bool draw_contours(FILE *svg, grid g, scale s, box b, problem *p) {
  const size_t nodes = (size_t)g.columns * (size_t)g.rows;
  tracer t = {g, b, 0, calloc(nodes, sizeof(bool))};
  if (!t.crossed) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  fputs("<g fill-rule=\"evenodd\" stroke=\"#000\" stroke-opacity=\"0.3\" stroke-width=\"0.4\">\n", svg);
  for (int band = 1; band < s.bands; band++) {
    bool begun = false;
    t.level = level_of(s, band) * (1 - 1e-6); /* so that rounding does not cut up a constant on a level */
    memset(t.crossed, 0, nodes * sizeof(bool));
    for (int i = 0; i < g.columns * g.rows; i++) {
      const int x = i % g.columns, y = i / g.columns;
      if (t.crossed[i] || !is_above(&t, x, y) || is_above(&t, x + 1, y)) continue;
      if (!begun) fputs("<path d=\"", svg);
      begun = true;
      trace(svg, &t, x, y);
    }
    if (!begun) break;
    fputc('"', svg);
    print_fill(svg, s, band);
    fputs("/>\n", svg);
  }
  fputs("</g>\n", svg);
  free(t.crossed);
  return true;
}
