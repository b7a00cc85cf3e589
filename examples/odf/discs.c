/* Both kinds of figure are equal-area projections, seen from +z. A direction at the polar angle theta lies
 * sqrt(1 - cos theta) from the centre, so the upper hemisphere fills the unit disc. A pole figure shows that
 * disc, with X at the top. An inverse one shows the standard sector, with x to the right. */
#include "discs.h"

#include "cell.h"
#include "sector.h"

#include <math.h>
#include <stdlib.h>

enum { ACROSS = 3, DIAMETER = 216, CAPTION = 42, RIM_STEPS = 60 };

typedef struct point {
  double x, y;
} point;

/* The square of the projection that fills a panel. */
typedef struct view {
  box panel;
  point corner; /* the top left one */
  double side;
  bool has_x_up;
} view;

/* To the right, and up. */
static point project(bearing b) {
  const double radius = sqrt(1 - cos(b.polar * DEGREE));
  return (point){radius * cos(b.azimuth * DEGREE), radius * sin(b.azimuth * DEGREE)};
}

static point on_page(const view *v, point projected) {
  return (point){v->panel.x + (projected.x - v->corner.x) / v->side * DIAMETER,
                 v->panel.y + (v->corner.y - projected.y) / v->side * DIAMETER};
}

/* A sector stands on the bottom of its panel, in the middle. */
static view view_of(const figure *f, const sector *s, box panel) {
  if (!f->is_inverse) return (view){panel, {-1, 1}, 2, true};
  point least = {0, 0}, most = {0, 0};
  for (int i = 0; i <= RIM_STEPS; i++) {
    const point rim = project(rim_of(s, (double)i / RIM_STEPS));
    least = (point){fmin(least.x, rim.x), fmin(least.y, rim.y)};
    most = (point){fmax(most.x, rim.x), fmax(most.y, rim.y)};
  }
  const double side = 1.15 * fmax(most.x - least.x, most.y - least.y); /* with room for labels */
  return (view){panel, {(least.x + most.x - side) / 2, least.y + 0.94 * side}, side, false};
}

/* The corners of the square may reach into the lower hemisphere, and are clipped. */
static void list_directions(const view *v, int side, double *directions) {
  for (int row = 0; row < side; row++)
    for (int column = 0; column < side; column++) {
      const double right = v->corner.x + v->side * column / (side - 1),
                   up = v->corner.y - v->side * row / (side - 1);
      const double square = right * right + up * up, stretch = sqrt(fmax(0, 2 - square));
      *directions++ = stretch * (v->has_x_up ? up : right);
      *directions++ = stretch * (v->has_x_up ? -right : up);
      *directions++ = 1 - square;
    }
}

static bool fill_view(FILE *svg, const texture *t, const figure *f, const view *v, scale levels, problem *p) {
  const int side = 1 + 2 * steps_over(50 * v->side, t->space.bandwidth, 0.2 * v->side);
  const size_t nodes = (size_t)side * (size_t)side;
  double *const directions = new_doubles(4 * nodes, p);
  if (!directions) return false;
  double *const values = directions + 3 * nodes;
  list_directions(v, side, directions);
  const bool drawn = figure_at(t, f, nodes, directions, values, p) &&
                     draw_contours(svg, (grid){side, side, values}, levels, v->panel, p);
  free(directions);
  return drawn;
}

/* ==== Frames ================================================================================== */

/* The start of an element, which the caller ends. */
static void begin_outline(FILE *svg, const figure *f, const sector *s, const view *v) {
  const point centre = on_page(v, (point){0, 0});
  if (!f->is_inverse) {
    fprintf(svg, "<circle cx=\"%g\" cy=\"%g\" r=\"%g\"", centre.x, centre.y, DIAMETER / 2.0);
    return;
  }
  fputs("<polygon points=\"", svg);
  if (s->span < 360) fprintf(svg, "%.1f,%.1f", centre.x, centre.y);
  for (int i = 0; i <= RIM_STEPS; i++) {
    const point rim = on_page(v, project(rim_of(s, (double)i / RIM_STEPS)));
    fprintf(svg, " %.1f,%.1f", rim.x, rim.y);
  }
  fputc('"', svg);
}

static void mark_axes(FILE *svg, const view *v) {
  const point c = on_page(v, (point){0, 0});
  fprintf(svg, "<path d=\"M%g %gh10m-5 -5v10M%g %gv-4M%g %gh-4\" stroke=\"#222\"/>\n", c.x - 5, c.y, c.x,
          v->panel.y, v->panel.x, c.y);
  label(svg, c.x, v->panel.y - 8, "middle", "X");
  label(svg, v->panel.x - 8, c.y + 4, "end", "Y");
}

/* Indices get a true minus sign. */
static void print_indices(FILE *svg, const char *name) {
  for (; *name; name++) print_escaped(svg, *name == '-' ? "−" : (char[]){*name, '\0'});
}

/* By the plane whose normal lies there, or else by an axis of the crystal that does. */
static void mark_corner(FILE *svg, const crystal *c, const view *v, bearing corner) {
  char name[MILLER_ROOM] = "";
  double direction[3];
  miller plane;
  point_along(corner, direction);
  for (int i = 0; i < 3; i++)
    if (direction[i] > 1 - 1e-9) name[0] = (char)('x' + i);
  if (nearest_plane(c, direction, &plane) < 0.01) name_miller(&plane, name);
  const point at = on_page(v, project(corner));
  fprintf(svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\">", at.x,
          at.y + (direction[1] > 1e-9 ? -8 : 15));
  print_indices(svg, name);
  fputs("</text>\n", svg);
}

static void mark_corners(FILE *svg, const crystal *c, const sector *s, const view *v) {
  mark_corner(svg, c, v, (bearing){0, 0});
  mark_corner(svg, c, v, rim_of(s, 0));
  if (s->span < 360) mark_corner(svg, c, v, rim_of(s, 1));
  if (s->span >= 180 || (s->is_cubic && s->span > 45))
    mark_corner(svg, c, v, rim_of(s, s->span < 360 ? 0.5 : 0.25));
}

static bool draw_disc(FILE *svg, const report *r, const figure *f, box panel, scale levels, problem *p) {
  const sector s = sector_of(&r->crystal->group);
  const view v = view_of(f, &s, panel);
  const int id = (int)(f - r->answers->figures.at);
  fprintf(svg, "<clipPath id=\"disc%d\">", id);
  begin_outline(svg, f, &s, &v);
  fprintf(svg, "/></clipPath>\n<g clip-path=\"url(#disc%d)\">\n", id);
  if (!fill_view(svg, r->texture, f, &v, levels, p)) return false;
  fputs("</g>\n", svg);
  begin_outline(svg, f, &s, &v);
  fputs(" fill=\"none\" stroke=\"#222\"/>\n", svg);
  if (f->is_inverse) mark_corners(svg, r->crystal, &s, &v);
  if (!f->is_inverse) mark_axes(svg, &v);
  fprintf(svg, "<text x=\"%g\" y=\"%g\" text-anchor=\"middle\"><tspan font-weight=\"bold\">",
          panel.x + DIAMETER / 2.0, panel.y + DIAMETER + 20);
  print_indices(svg, f->caption);
  fprintf(svg, "</tspan><tspan dx=\"8\">max %.2f</tspan></text>\n", f->highest);
  return true;
}

/* ==== The part ================================================================================ */

double height_of_discs(int count) {
  const int rows = (count + ACROSS - 1) / ACROSS;
  return rows == 0 ? 0 : HEADING + rows * (DIAMETER + CAPTION + 12) - 12;
}

bool draw_discs(FILE *svg, const report *r, const figure *list, int count, double top, problem *p) {
  if (count == 0) return true;
  double highest = 0;
  for (int i = 0; i < count; i++) highest = fmax(highest, list[i].highest);
  const scale levels = scale_of_page(r, highest);
  if (list->is_inverse) draw_heading(svg, top, "Inverse pole figures", "equal-area, standard sector");
  if (!list->is_inverse) draw_heading(svg, top, "Pole figures", "equal-area, upper hemisphere");
  for (int i = 0; i < count; i++) {
    const int row = i / ACROSS;
    const box panel = {LEFT + i % ACROSS * (RIGHT - LEFT - DIAMETER) / (ACROSS - 1.0),
                       top + HEADING + row * (DIAMETER + CAPTION + 12), DIAMETER, DIAMETER};
    if (!draw_disc(svg, r, &list[i], panel, levels, p)) return false;
  }
  draw_colour_bar(svg, levels, (box){BAR, top + HEADING, 16, BAR_HEIGHT});
  return true;
}
