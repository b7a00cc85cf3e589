#include "cell.h"

#include "vectors.h"

#include <math.h>
#include <string.h>

/* ==== The cells that a group allows =========================================================== */

/* Files round their cells. */
#define SAME_LENGTH 1e-3 /* relative */
#define SAME_DEGREES 0.05

typedef struct lattice_system {
  int equal_edges;  /* the first so many of a, b and c */
  double angles[3]; /* 0 for one that is free */
  const char *rule;
  const char *poles[USUAL_POLES];
} lattice_system;

/* Null for the icosahedral group, which has no lattice. */
static const lattice_system *system_of(const so3dfs_group *group) {
  static const lattice_system
      cubic = {3, {90, 90, 90}, "a = b = c and right angles", {"{100}", "{110}", "{111}"}},
      hexagonal = {2, {90, 90, 120}, "a = b and the angles 90, 90, 120", {"(0001)", "{10-10}", "{11-20}"}},
      tetragonal = {2, {90, 90, 90}, "a = b and right angles", {"(001)", "{100}", "{110}"}},
      orthorhombic = {1, {90, 90, 90}, "right angles", {"(100)", "(010)", "(001)"}},
      unique_a = {1, {0, 90, 90}, "beta = gamma = 90", {"(100)", "(010)", "(001)"}},
      unique_b = {1, {90, 0, 90}, "alpha = gamma = 90", {"(100)", "(010)", "(001)"}},
      unique_c = {1, {90, 90, 0}, "alpha = beta = 90", {"(100)", "(010)", "(001)"}},
      triclinic = {1, {0, 0, 0}, "angles that enclose a volume", {"(100)", "(010)", "(001)"}};
  if (group->kind == SO3DFS_ICOSAHEDRAL) return NULL;
  if (group->kind > SO3DFS_DIHEDRAL) return &cubic;
  if (group->fold > 2) return group->fold == 4 ? &tetragonal : &hexagonal;
  if (group->kind == SO3DFS_CYCLIC) return group->fold == 2 ? &unique_c : &triclinic;
  if (group->fold == 2) return &orthorhombic;
  return fabs(sin(group->azimuth)) < 0.5 ? &unique_b : &unique_a;
}

static bool is_oblique(const lattice_system *s) { return s->angles[0] * s->angles[1] * s->angles[2] == 0; }

static bool has_hexagonal_axes(const lattice_system *s) { return s->angles[2] == 120; }

/* Of a cell with edges of length 1. */
static double squared_volume(const double degrees[3]) {
  const double a = cos(degrees[0] * DEGREE), b = cos(degrees[1] * DEGREE), c = cos(degrees[2] * DEGREE);
  return 1 - a * a - b * b - c * c + 2 * a * b * c;
}

static bool encloses_a_volume(const cell *of) {
  return of->lengths[0] > 0 && of->lengths[1] > 0 && of->lengths[2] > 0 && squared_volume(of->angles) > 1e-6;
}

static bool fits(const cell *of, const lattice_system *s) {
  for (int i = 0; i < 3; i++) {
    if (i < s->equal_edges && fabs(of->lengths[i] - of->lengths[0]) > SAME_LENGTH * of->lengths[0])
      return false;
    if (s->angles[i] > 0 && fabs(of->angles[i] - s->angles[i]) > SAME_DEGREES) return false;
  }
  return encloses_a_volume(of);
}

bool has_cell(const crystal *c) {
  const lattice_system *const s = system_of(&c->group);
  return s && fits(&c->cell, s);
}

static bool refuse_misfit(const crystal *c, const lattice_system *s, const char *advice, problem *p) {
  const double *const l = c->cell.lengths, *const a = c->cell.angles;
  return fail(p, 0, "the cell %g,%g,%g,%g,%g,%g does not fit the group %s, which needs %s%s", l[0], l[1],
              l[2], a[0], a[1], a[2], c->name, s->rule, advice);
}

bool take_cell(crystal *c, const cell *given, problem *p) {
  const lattice_system *const s = system_of(&c->group);
  if (!s) return fail(p, 0, "the group %s has no cell; leave out --cell", c->name);
  c->cell = *given;
  if (given->angles[0] == 0 && is_oblique(s))
    return fail(p, 0, "the group %s leaves angles of the cell open; give --cell with all six numbers",
                c->name);
  if (given->angles[0] == 0) memcpy(c->cell.angles, s->angles, sizeof s->angles);
  if (!encloses_a_volume(&c->cell)) return fail(p, 0, "the angles of --cell enclose no volume");
  return fits(&c->cell, s) || refuse_misfit(c, s, "", p);
}

/* ==== Directions ============================================================================== */

/* The rows are a, b and c. With x along a*, they are those for x along a, but with a and c exchanged, and x
 * and z. */
static void list_edges(const cell *of, crystal_axes axes, double edges[3][3]) {
  const int first = axes == AXES_X_ALONG_A ? 0 : 2, last = 2 - first;
  const double alpha = of->angles[first] * DEGREE, beta = of->angles[1] * DEGREE,
               gamma = of->angles[last] * DEGREE;
  const double y = (cos(alpha) - cos(beta) * cos(gamma)) / sin(gamma);
  const double z = sqrt(squared_volume(of->angles)) / sin(gamma);
  const double units[3][3] = {{1, 0, 0}, {cos(gamma), sin(gamma), 0}, {cos(beta), y, z}};
  const double longest = fmax(fmax(of->lengths[0], of->lengths[1]), of->lengths[2]);
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const int edge = first ? 2 - i : i;
      edges[edge][first ? 2 - j : j] = of->lengths[edge] / longest * units[i][j];
    }
}

/* Indices that mix only edges of equal length point the same way in every cell with the group's angles. */
static bool depends_on_cell(const lattice_system *s, const double three[3]) {
  int lengths = 0;
  bool has_equal_edge = false;
  for (int i = 0; i < 3; i++) {
    if (i < s->equal_edges) has_equal_edge |= three[i] != 0;
    if (i >= s->equal_edges) lengths += three[i] != 0;
  }
  return is_oblique(s) || lengths + has_equal_edge > 1;
}

/* The crystal's cell, or any of its system if that will do. What the group fixes is made exact. */
static bool choose_cell(const crystal *c, const miller *m, cell *chosen, problem *p) {
  const lattice_system *const s = system_of(&c->group);
  char name[MILLER_ROOM];
  double three[3];
  name_miller(m, name);
  three_indices(m, three);
  *chosen = (cell){{1, 1, 1}, {90, 90, 90}};
  if (!s)
    return fail(p, 0, "the group %s has no cell for %s; give a vector, such as 0.0,0.0,1.0", c->name, name);
  if (m->count == 4 && !has_hexagonal_axes(s))
    return fail(p, 0, "%s has four indices, but the group %s is neither hexagonal nor trigonal", name,
                c->name);
  if (depends_on_cell(s, three)) {
    if (c->cell.lengths[0] == 0 || c->cell.angles[0] == 0)
      return fail(p, 0, "in the group %s, the direction of %s depends on the cell; give --cell", c->name,
                  name);
    if (!fits(&c->cell, s)) return refuse_misfit(c, s, "; give --cell", p);
    *chosen = c->cell;
  }
  for (int i = 0; i < 3; i++) {
    if (i < s->equal_edges) chosen->lengths[i] = chosen->lengths[0];
    if (s->angles[i] > 0) chosen->angles[i] = s->angles[i];
  }
  return true;
}

/* A plane's normal is h a* + k b* + l c*, where a* lies along the cross product of b and c, and so on. */
bool direction_of(const crystal *c, const miller *m, double direction[3], problem *p) {
  double three[3], edges[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  three_indices(m, three);
  if (m->kind != CARTESIAN) {
    cell chosen;
    if (!choose_cell(c, m, &chosen, p)) return false;
    list_edges(&chosen, c->axes, edges);
  }
  direction[0] = direction[1] = direction[2] = 0;
  for (int i = 0; i < 3; i++) {
    double star[3];
    cross(edges[(i + 1) % 3], edges[(i + 2) % 3], star);
    for (int j = 0; j < 3; j++) direction[j] += three[i] * (m->kind == PLANE ? star[j] : edges[i][j]);
  }
  return normalise(direction) || fail(p, 0, "the edges of the cell are too unequal");
}

double nearest_plane(const crystal *c, const double direction[3], miller *plane) {
  enum { MOST = 3, SPAN = 2 * MOST + 1 };
  const lattice_system *const s = system_of(&c->group);
  double least = 180, least_cost = 180;
  for (int i = 0; s && i < SPAN * SPAN * SPAN; i++) {
    const int h = i / (SPAN * SPAN) - MOST, k = i / SPAN % SPAN - MOST, l = i % SPAN - MOST;
    const miller m = has_hexagonal_axes(s) ? (miller){PLANE, 4, {h, k, -h - k, l}, '('}
                                           : (miller){PLANE, 3, {h, k, l}, '('};
    double normal[3];
    problem ignored;
    if (!direction_of(c, &m, normal, &ignored)) continue;
    const double degrees = degrees_between(normal, direction);
    const double cost = degrees + 1e-6 * (h * h + k * k + l * l); /* so that (111) beats (222) */
    if (cost < least_cost) least_cost = cost, least = degrees, *plane = m;
  }
  return least;
}

void list_usual_poles(const crystal *c, miller poles[USUAL_POLES]) {
  const lattice_system *const s = system_of(&c->group);
  for (int i = 0; i < USUAL_POLES; i++) {
    double direction[3];
    problem ignored;
    if (s && !parse_miller(s->poles[i], '{', &poles[i]) && direction_of(c, &poles[i], direction, &ignored))
      continue;
    poles[i] = (miller){CARTESIAN, 3, {i == 0, i == 1, i == 2}, '('};
  }
}

/* Its columns are the direction of a, the third axis, and that of c*. */
bool from_axes_along_a(const crystal *c, double matrix[9], problem *p) {
  static const miller a = {DIRECTION, 3, {1, 0, 0}, '['}, c_star = {PLANE, 3, {0, 0, 1}, '('};
  double x[3] = {1, 0, 0}, y[3], z[3] = {0, 0, 1};
  const bool differ = c->axes != AXES_X_ALONG_A && system_of(&c->group);
  if (differ && !(direction_of(c, &a, x, p) && direction_of(c, &c_star, z, p))) return false;
  cross(z, x, y);
  for (size_t i = 0; i < 3; i++) matrix[3 * i] = x[i], matrix[3 * i + 1] = y[i], matrix[3 * i + 2] = z[i];
  return true;
}
