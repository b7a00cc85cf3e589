#include "plot.h"

#include "discs.h"
#include "sections.h"
#include "system.h"

#include <math.h>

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
  else if (!has_rows(r->sample))
    fprintf(svg, "Fitted to %d pole figures; crystal group ", r->sample->figure_count);
  else
    fprintf(svg, "%zu orientations; crystal group ", r->sample->count);
  print_escaped(svg, r->crystal->name);
  fprintf(svg, " with x along %s; specimen group ", r->crystal->axes == AXES_X_ALONG_A ? "a" : "a*");
  print_escaped(svg, r->crystal->specimen_name);
  if (!r->sample->series) fprintf(svg, "; halfwidth %.3g°", r->texture->halfwidth);
  if (r->command->turn.is_given) fputs("; turned", svg);
  fprintf(svg, "; texture index %.2f</text>\n", r->texture->index);
}

bool write_plot(FILE *svg, const report *r, problem *p) {
  const figures *const all = &r->answers->figures;
  const int inverse_count = all->count - all->pole_count;
  const sections s = lay_out_sections(r);
  const double poles_top = 68, inverse_top = poles_top + height_of_discs(all->pole_count);
  const double sections_top = inverse_top + height_of_discs(inverse_count);
  const double height = ceil(sections_top + height_of_sections(&s));
  fprintf(svg,
          "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%g\" viewBox=\"0 0 %d %g\" "
          "font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"100%%\" height=\"100%%\" "
          "fill=\"#fff\"/>\n",
          WIDTH, height, WIDTH, height);
  draw_title(svg, r);
  if (!draw_discs(svg, r, all->at, all->pole_count, poles_top, p) ||
      !draw_discs(svg, r, all->at + all->pole_count, inverse_count, inverse_top, p) ||
      !draw_sections(svg, r, &s, sections_top, p))
    return false;
  fputs("</svg>\n", svg);
  return true;
}
