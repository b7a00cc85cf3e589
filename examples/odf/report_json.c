/* The report as JSON. A key for a question is there only if that was asked. */
#include "report.h"

#include "cell.h"

/* ==== What was taken =========================================================================== */

/* Clean text has no control character but the tab. */
static void print_string(const char *text) {
  putchar('"');
  for (; *text; text++)
    if (*text == '"' || *text == '\\' || *text == '\t')
      printf("\\%c", *text == '\t' ? 't' : *text);
    else
      putchar(*text);
  putchar('"');
}

static void print_member(const char *key, const char *text) {
  printf("  \"%s\": ", key);
  print_string(text);
  puts(",");
}

static void print_json_columns(const sample *s) {
  printf("  \"columns\": {");
  for (int r = 0; r < ROLES && has_columns(s); r++)
    if (s->column_of[r] != NO_COLUMN)
      printf("%s\"%s\": %d", r ? ", " : "", role_name(s, r), s->column_of[r] + 1);
  puts("},");
}

static void print_json_phases(const sample *s) {
  int listed = 0;
  printf("  \"phase\": %d,\n  \"phases\": [", s->phases[s->chosen].number);
  for (const phase *one = s->phases; one < s->phases + s->phase_count; one++) {
    if (one->rows == 0) continue;
    printf("%s\n    {\"number\": %d, \"count\": %zu, \"name\": ", listed++ ? "," : "", one->number,
           one->rows);
    print_string(one->name);
    putchar('}');
  }
  puts("\n  ],");
}

static void print_json_choices(const sample *s) {
  print_member("notation", notations[s->notation].name);
  print_member("sense", sense_names[s->sense]);
  print_member("weights", s->weighs_cells ? "densities" : s->weights ? "volumes" : "none");
  if (s->format == FORMAT_VPSC) printf("  \"step\": %d,\n  \"steps\": %d,\n", s->step, s->steps);
  printf("  \"notes\": [");
  for (int i = 0; i < s->note_count; i++) {
    if (i > 0) printf(", ");
    print_string(s->notes[i]);
  }
  puts("],");
}

static void print_list(int count, const double *numbers) {
  for (int i = 0; i < count; i++) printf("%s%.10g", i ? ", " : "[", numbers[i] + 0.0);
  putchar(']');
}

static void print_json_frame(const report *r) {
  if (has_cell(r->crystal)) {
    printf("  \"cell\": {\"lengths\": ");
    print_list(3, r->crystal->cell.lengths);
    printf(", \"angles\": ");
    print_list(3, r->crystal->cell.angles);
    puts("},");
  }
  if (!r->command->turn.is_given) return;
  double axis[3];
  printf("  \"rotation\": {\"degrees\": %.10g, \"axis\": ", axis_of_turn(&r->command->turn, axis));
  print_list(3, axis);
  puts("},");
}

/* ==== What was found =========================================================================== */

/* Begins the object with an index in a list, and before the first one the list. */
static void begin_item(const char *list, int index, const char *key, const char *text) {
  if (index == 0) printf("  \"%s\": [", list);
  printf("%s\n    {", index ? "," : "");
  if (!key) return;
  printf("\"%s\": ", key);
  print_string(text);
  printf(", ");
}

static void end_item(int index, int count) { fputs(index + 1 < count ? "}" : "}\n  ],\n", stdout); }

static void print_json_fit(const sample *s, const texture *t) {
  printf("  \"iterations\": %d,\n  \"uniform_share\": %.6g,\n", t->reconstruction.iterations,
         t->reconstruction.uniform_share);
  for (int i = 0; i < s->figure_count; i++) {
    begin_item("measured_figures", i, "name", s->figures[i].name);
    printf("\"count\": %zu, \"scale\": %.6g, \"rp_error\": %.6g", s->figures[i].count,
           t->figure_fits[i].scale, t->figure_fits[i].rp_error);
    end_item(i, s->figure_count);
  }
}

static void print_json_figures(const char *list, const crystal *c, const figure *of, int count) {
  for (int i = 0; i < count; i++) {
    const figure *const f = &of[i];
    const bearing b = bearing_of(f->peak);
    miller plane;
    char name[MILLER_ROOM];
    begin_item(list, i, "label", f->label);
    printf("\"lowest\": %.10g, \"highest\": %.10g, \"polar\": %.4f, \"azimuth\": %.4f, \"vector\": ",
           f->lowest + 0.0, f->highest, b.polar, b.azimuth);
    print_list(3, f->fixed);
    if (!f->is_inverse) {
      printf(", \"on_axes\": ");
      print_list(3, f->on_axes);
    } else if (nearest_plane(c, f->peak, &plane) <= NEAR_DEGREES) {
      name_miller(&plane, name);
      printf(", \"nearest_plane\": \"%s\"", name);
    }
    end_item(i, count);
  }
}

static void print_json_fractions(const char *list, const sample *s, const fraction *of, int count) {
  for (int i = 0; i < count; i++) {
    const fraction *const f = &of[i];
    begin_item(list, i, "label", f->label);
    if (f->name) printf("\"name\": \"%s\", ", f->name);
    if (!f->is_fibre)
      printf("\"phi1\": %.4f, \"Phi\": %.4f, \"phi2\": %.4f, ", f->angles[0], f->angles[1], f->angles[2]);
    printf("\"density\": %.10g, ", f->of_density);
    if (has_rows(s)) printf("\"rows\": %.10g, ", f->of_rows);
    printf("\"random\": %.10g", f->of_random);
    end_item(i, count);
  }
}

static void print_json_misorientations(const misorientations *all) {
  for (int i = 0; i < all->bin_count; i++) {
    const angle_bin *const b = &all->bins[i];
    begin_item("misorientation_angles", i, NULL, NULL);
    printf("\"from\": %g, \"to\": %g, \"density\": %.6g, \"random\": %.6g", b->from, b->to, b->share,
           b->of_random);
    end_item(i, all->bin_count);
  }
  if (all->place_count == 0) return;
  printf("  \"misorientation_at\": ");
  print_list(all->place_count, all->densities);
  puts(",");
}

static void print_json_kearns(const properties *all, basis b) { print_list(3, all->kearns[b]); }

static void print_json_stiffness(const properties *all, basis b) {
  for (int m = 0; m < MEANS; m++) {
    printf("%s\n    \"%s\": {\"young\": ", m ? "," : "{", mean_names[m][0]);
    print_list(3, all->young[b][m]);
    printf(", \"matrix\": [");
    for (int i = 0; i < 6; i++) {
      printf("%s\n      ", i ? "," : "");
      print_list(6, all->means[b][m].at[i]);
    }
    printf("]}");
  }
  printf("\n  }");
}

static void print_json_property(const char *key, const report *r, void (*print)(const properties *, basis)) {
  printf("  \"%s\": {\"density\": ", key);
  print(&r->answers->properties, OF_DENSITY);
  if (has_rows(r->sample)) {
    printf(", \"rows\": ");
    print(&r->answers->properties, OF_ROWS);
  }
  puts("},");
}

static void print_json_answers(const report *r) {
  const answers *const a = r->answers;
  const questions *const q = &r->command->questions;
  print_json_figures("pole_figures", r->crystal, a->figures.at, q->pole_count);
  print_json_figures("inverse_pole_figures", r->crystal, a->figures.at + a->figures.pole_count,
                     q->inverse_pole_count);
  if (a->fractions.count > 0) printf("  \"radius\": %.10g,\n", a->fractions.radius);
  print_json_fractions("components", r->sample, a->fractions.at, q->component_count);
  print_json_fractions("fibres", r->sample, a->fractions.at + q->component_count, q->fibre_count);
  print_json_misorientations(&a->misorientations);
  if (a->properties.has_kearns) print_json_property("kearns", r, print_json_kearns);
  if (a->properties.has_stiffness) print_json_property("stiffness", r, print_json_stiffness);
  if (!r->command->export) return;
  printf("  \"export\": {\"grains\": %d", r->command->grains);
  if (a->export_error >= 0) printf(", \"error\": %.4g", a->export_error);
  puts("},");
}

void print_json(const report *r) {
  const sample *const s = r->sample;
  const texture *const t = r->texture;
  const analysis_options *const a = &r->command->analysis;
  puts("{");
  print_member("source", r->source);
  print_member("format", formats[s->format].name);
  printf("  \"count\": %zu,\n  \"skipped\": %zu,\n  \"unindexed\": %zu,\n", s->count, skipped_rows(s),
         s->unindexed);

  print_json_columns(s);
  print_json_phases(s);
  print_json_choices(s);
  print_member("unit", unit_name(s));
  print_member("group", r->crystal->name);
  print_member("specimen", r->crystal->specimen_name);
  print_member("axes", axes_name(r->crystal));
  print_json_frame(r);
  if (s->series)
    puts("  \"halfwidth\": null,");
  else
    printf("  \"halfwidth\": %.12g,\n", t->halfwidth);
  if (a->finds_halfwidth) printf("  \"halfwidth_at_bound\": %s,\n", t->is_at_bound ? "true" : "false");
  printf("  \"bandwidth\": %d,\n  \"truncation\": %.3g,\n", t->space.bandwidth, t->truncation);
  if (r->check) printf("  \"error\": %.2e,\n", r->check->error);
  if (s->figure_count > 0) print_json_fit(s, t);
  print_json_answers(r);
  printf("  \"texture_index\": %.10g,\n  \"entropy\": %.6g,\n  \"maxima\": [", t->index, t->entropy);
  for (size_t m = 0; m < t->maximum_count; m++)
    printf("%s\n    {\"phi1\": %.4f, \"Phi\": %.4f, \"phi2\": %.4f, \"value\": %.10g}", m ? "," : "",
           t->maxima[3 * m], t->maxima[3 * m + 1], t->maxima[3 * m + 2], t->heights[m]);
  printf("\n  ],\n  \"density_at\": [");
  for (size_t m = 0; m < a->place_count; m++) printf("%s%.10g", m ? ", " : "", t->densities[m]);
  puts("]\n}");
}
