/* The report for people. */
#include "report.h"

#include "cell.h"
#include "export.h"

#include <math.h>

/* ==== What was taken =========================================================================== */

static void print_columns(const sample *s) {
  int used = 0;
  printf("columns        ");
  for (int r = 0; r < ROLES; r++)
    if (s->column_of[r] != NO_COLUMN)
      printf("%s%s %d", used++ ? ", " : "", role_name(s, r), s->column_of[r] + 1);
  if (used < s->columns) printf("; %d more ignored", s->columns - used);
  putchar('\n');
  if (s->notation > BUNGE || s->sense == SPECIMEN_TO_CRYSTAL)
    printf("notation       %s, %s\n", notations[s->notation].title, sense_names[s->sense]);
  if (is_euler(s->notation)) printf("unit           %s, %s\n", unit_name(s), s->unit_reason);
  if (s->weighs_cells)
    puts("weights        densities on a regular grid, times their cells; --weights-are volumes takes them as "
         "they are");
}

static void print_phases(const report *r) {
  const sample *const s = r->sample;
  const phase *const chosen = &s->phases[s->chosen];
  if (s->of_other_phases == 0 && !*chosen->name) return;
  printf("phase          %d%s%s%s\n", chosen->number, *chosen->name ? " " : "", chosen->name,
         s->of_other_phases > 0 && !r->command->reading.phase ? ", the largest; --phase takes another" : "");
  for (const phase *other = s->phases; other < s->phases + s->phase_count; other++)
    if (other != chosen && other->rows > 0)
      printf("  not used     %d%s%s, %zu row%s\n", other->number, *other->name ? " " : "", other->name,
             other->rows, other->rows == 1 ? "" : "s");
}

static void print_rows(const report *r) {
  const sample *const s = r->sample;
  if (s->steps > 1)
    printf("step           %d of %d%s\n", s->step, s->steps,
           r->command->reading.step ? "" : ", the last; --step takes another");
  printf("rows           %zu used, %zu skipped", s->count, skipped_rows(s));
  if (s->unindexed + s->of_other_phases > 0)
    printf(": %zu unindexed, %zu of other phases", s->unindexed, s->of_other_phases);
  if (s->comments > 0) printf("; comments among them: %zu", s->comments);
  putchar('\n');
}

static void print_input(const report *r) {
  const sample *const s = r->sample;
  printf("source         %s: %s", r->source, formats[s->format].title);
  if (s->format == FORMAT_NPY) printf(" of bandwidth %d\n", s->series_bandwidth);
  if (s->format == FORMAT_SYNTHETIC) printf("\nrows           %zu used\n", s->count);
  if (s->format == FORMAT_POLE_FIGURES)
    printf(", with rows from line %zu\nrows           %zu used\n", s->first_line, s->count);
  if (!has_columns(s)) return;
  printf(", with rows from line %zu\n", s->first_line);
  print_rows(r);
  print_columns(s);
  print_phases(r);
}

static void print_kernel(const report *r) {
  const texture *const t = r->texture;
  if (r->sample->series)
    printf("kernel         as saved");
  else
    printf("kernel         de la Vallee Poussin, halfwidth %.*g degrees",
           r->command->analysis.finds_halfwidth ? 3 : 6, t->halfwidth);
  if (r->command->analysis.finds_halfwidth) printf(" by cross-validation");
  if (r->sample->figure_count > 0) {
    printf("; bandwidth %d\n", t->space.bandwidth);
    return;
  }
  printf("; bandwidth %d cuts off %.2g %%\n", t->space.bandwidth, 100 * t->truncation);
  if (t->truncation > 0.01)
    printf("               that makes ripples; raise --bandwidth%s\n",
           r->sample->series ? "" : " or --halfwidth");
}

static void print_symmetry(const crystal *c) {
  printf("group          %s, %s", c->name, c->source);
  if (c->group.kind == SO3DFS_DIHEDRAL && c->group.fold % 2)
    printf("; a two-fold axis lies along %s", fabs(sin(c->group.fold * c->group.azimuth)) < 0.5 ? "y" : "x");
  printf("\nspecimen       %s\n", c->specimen_name);
  printf("axes           Bunge angles, crystal to specimen; the crystal's %s\n", axes_name(c));
}

static void print_frame(const report *r) {
  const command *const c = r->command;
  const questions *const q = &c->questions;
  const double *const l = r->crystal->cell.lengths, *const a = r->crystal->cell.angles;
  const bool is_given = c->cell.lengths[0] > 0;
  const int with_indices = q->pole_count + q->inverse_pole_count + q->component_count + q->fibre_count;
  if (is_given || (with_indices + q->misorientation_count > 0 && has_cell(r->crystal)))
    printf("cell           %g %g %g, angles %g %g %g, %s\n", l[0], l[1], l[2], a[0], a[1], a[2],
           is_given ? "as given" : "from the file");
  if (!c->turn.is_given) return;
  double axis[3];
  const double degrees = axis_of_turn(&c->turn, axis);
  printf("turned         by %.6g degrees about %.4g %.4g %.4g\n", degrees, axis[0], axis[1], axis[2]);
}

/* ==== What was found =========================================================================== */

/* What would print as -0.0000 is 0. */
static double shown(double value, int decimals) { return fabs(value) < 0.5 * pow(10, -decimals) ? 0 : value; }

static void print_fit(const sample *s, const texture *t) {
  printf("\nfit            %d iterations; %.1f %% of the density is uniform by the ghost correction\n",
         t->reconstruction.iterations, 100 * t->reconstruction.uniform_share);
  printf("%-14s %8s %12s %9s\n", "", "points", "scale", "RP error");
  for (int i = 0; i < s->figure_count; i++)
    printf("  %-12s %8zu %12.5g %9.4f\n", s->figures[i].name, s->figures[i].count, t->figure_fits[i].scale,
           t->figure_fits[i].rp_error);
}

static void print_place(const char *label, const double *angles, double value) {
  printf("%-14s %6.1f %6.1f %6.1f %10.4f\n", label, angles[0], angles[1], angles[2], shown(value, 4));
}

static void print_extremes(const figure *f) {
  const bearing b = bearing_of(f->peak);
  printf("  %-12s %9.4f %9.4f %6.1f %7.1f", f->label, shown(f->lowest, 4), f->highest, b.polar, b.azimuth);
}

static void print_figures(const report *r) {
  const figures *const all = &r->answers->figures;
  const figure *const inverse = all->at + all->pole_count;
  const char *const names = "   lowest   highest  polar azimuth";
  if (r->command->questions.pole_count > 0)
    printf("\npole figures   %s      at X      at Y      at Z\n", names);
  for (const figure *f = all->at; f < all->at + r->command->questions.pole_count; f++) {
    print_extremes(f);
    for (int i = 0; i < 3; i++) printf(" %9.4f", shown(f->on_axes[i], 4));
    putchar('\n');
  }
  if (all->count > all->pole_count) printf("\ninverse ones   %s\n", names);
  for (const figure *f = inverse; f < all->at + all->count; f++) {
    miller plane;
    char name[MILLER_ROOM];
    print_extremes(f);
    const double degrees = nearest_plane(r->crystal, f->peak, &plane);
    if (degrees <= NEAR_DEGREES) name_miller(&plane, name);
    if (degrees <= NEAR_DEGREES) printf("  %.1f degrees from %s", degrees, name);
    putchar('\n');
  }
}

static void print_fractions(const sample *s, const fractions *all) {
  if (all->count == 0) return;
  printf("\nvolume         in per cent, within %g degrees\n", all->radius);
  printf("%-36s %8s %8s %8s\n", "", "density", "rows", "random");
  for (const fraction *f = all->at; f < all->at + all->count; f++) {
    printf("  %-12s %-21s %8.2f",
           f->name       ? f->name
           : f->is_fibre ? "fibre"
                         : "component",
           f->label, shown(100 * f->of_density, 2));
    if (has_rows(s)) printf(" %8.2f", shown(100 * f->of_rows, 2));
    printf(" %*.2f\n", has_rows(s) ? 8 : 17, 100 * f->of_random);
  }
}

static void print_misorientations(const questions *q, const misorientations *all) {
  if (all->bin_count > 0) printf("\nmisorientation angles  per cent   random\n");
  for (const angle_bin *b = all->bins; b < all->bins + all->bin_count; b++)
    printf("  %10.0f to %5.1f %9.2f %8.2f\n", b->from, b->to, shown(100 * b->share, 2),
           shown(100 * b->of_random, 2));
  if (all->place_count > 0) printf("\nmisorientation  degrees   x random\n");
  for (int i = 0; i < all->place_count; i++) {
    char axis[MILLER_ROOM];
    name_miller(&q->misorientations[i].axis, axis);
    printf("  %-12s %8.2f %10.4f\n", axis, q->misorientations[i].degrees, shown(all->densities[i], 4));
  }
}

static void print_numbers(const char *label, int count, const double *numbers, int decimals) {
  printf("%-14s", label);
  for (int i = 0; i < count; i++) printf(" %9.*f", decimals, shown(numbers[i], decimals));
  putchar('\n');
}

/* The constants are in any unit, and get five digits. */
static void print_stiffness(const sample *s, const properties *all) {
  const int decimals = (int)fmin(fmax(4 - floor(log10(all->of_crystal.at[0][0])), 0), 20);
  printf("\nstiffness      of the density, in the order XX YY ZZ YZ XZ XY\n");
  for (int row = 0; row < 6 * MEANS; row++) {
    char label[16] = "";
    if (row % 6 == 0) snprintf(label, sizeof label, "  %s", mean_names[row / 6][1]);
    print_numbers(label, 6, all->means[OF_DENSITY][row / 6].at[row % 6], decimals);
  }
  printf("\n%-14s %9s %9s %9s\n", "Young's moduli", "X", "Y", "Z");
  for (int row = 0; row < (has_rows(s) ? BASES : 1) * MEANS; row++) {
    char label[16];
    snprintf(label, sizeof label, "  %s%s", mean_names[row % MEANS][1], row < MEANS ? "" : ", rows");
    print_numbers(label, 3, all->young[row / MEANS][row % MEANS], decimals);
  }
}

static void print_answers(const report *r) {
  const answers *const a = r->answers;
  print_figures(r);
  print_fractions(r->sample, &a->fractions);
  print_misorientations(&r->command->questions, &a->misorientations);
  if (a->properties.has_kearns) {
    printf("\n%-14s %9s %9s %9s\n", "Kearns factors", "X", "Y", "Z");
    print_numbers("  density", 3, a->properties.kearns[OF_DENSITY], 4);
    if (has_rows(r->sample)) print_numbers("  rows", 3, a->properties.kearns[OF_ROWS], 4);
  }
  if (a->properties.has_stiffness) print_stiffness(r->sample, &a->properties);
  if (!r->command->export) return;
  printf("\nexported       %d grain%s", r->command->grains, r->command->grains == 1 ? "" : "s");
  if (a->export_error >= 0)
    printf("; their error in the degrees 1 to %d is %.2f %%", COMPARED_DEGREES, 100 * a->export_error);
  putchar('\n');
}

static void print_check(const texture *t, const check *c) {
  printf("\nadjoint        %.1f ms for the density, with planning\n", 1e3 * t->seconds);
  printf("forward        %.1f ms at %d rotations, with planning\n", 1e3 * c->forward_seconds, TIMED_NODES);
  printf("direct sum     %.1f ms at %d of them\n", 1e3 * c->direct_seconds, CHECKED_NODES);
  printf("error          %.1e, for a tolerance of %.0e\n", c->error, CHECKED_TOLERANCE);
}

void print_report(const report *r) {
  const texture *const t = r->texture;
  const analysis_options *const a = &r->command->analysis;
  print_input(r);
  print_symmetry(r->crystal);
  print_frame(r);
  print_kernel(r);
  for (int i = 0; i < r->sample->note_count; i++) printf("note           %s\n", r->sample->notes[i]);
  if (r->sample->figure_count > 0) print_fit(r->sample, t);
  printf("\ntexture index  %.4f\nentropy        %.4f\n", t->index, t->entropy + 0.0);
  printf("\n%-14s %6s %6s %6s %10s\n", "", "phi1", "Phi", "phi2", "x random");
  for (size_t m = 0; m < t->maximum_count; m++)
    print_place(m ? "" : "maxima", t->maxima + 3 * m, t->heights[m]);
  for (size_t m = 0; m < a->place_count; m++)
    print_place(m ? "" : "density at", a->places + 3 * m, t->densities[m]);
  print_answers(r);
  if (r->check) print_check(t, r->check);
}
