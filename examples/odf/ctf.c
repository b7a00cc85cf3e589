#include "ctf.h"

#include "columns.h"
#include "phases.h"

#include <string.h>

enum { TRIGONAL_CLASS = 7, LAUE_CLASSES = 11 };

bool shows_ctf(const char *line) { return !comment_of(line) && is_named(line, "channeltextfile"); }

/* From 1, or 0 for a number that is no space group's. */
static int laue_class_of(int space_group) {
  static const int last_of_class[LAUE_CLASSES] = {2, 15, 74, 88, 142, 148, 167, 176, 194, 206, 230};
  for (int i = 0; space_group > 0 && i < LAUE_CLASSES; i++)
    if (space_group <= last_of_class[i]) return i + 1;
  return 0;
}

/* Class 0 leaves it to the space group. That also tells the two settings of the trigonal class apart. */
static const char *group_of(int laue_class, int space_group) {
  static const char *const groups[LAUE_CLASSES] = {"1",   "121", "222", "4",  "422", "3",
                                                   "321", "6",   "622", "23", "432"};
  static const int of_class_31m[] = {149, 151, 153, 157, 159, 162, 163};
  if (laue_class == 0) laue_class = laue_class_of(space_group);
  for (int i = 0; laue_class == TRIGONAL_CLASS && i < LENGTH(of_class_31m); i++)
    if (of_class_31m[i] == space_group) return "312";
  return laue_class >= 1 && laue_class <= LAUE_CLASSES ? groups[laue_class - 1]
                                                       : "not a Laue class of 1 to 11";
}

/* A phase's line has a;b;c, alpha;beta;gamma, the name, the Laue class and the space group. Empty fields may
 * stand around the name. Returns the field of the class, or NO_COLUMN. */
static int split_phase(const char *line, fields *f) {
  for (const char *separator = "\t,;"; *separator; separator++) {
    int column = 3, laue_class = 0, names = 0;
    split(line, *separator, f);
    for (; column < f->count && !parse_whole(f->at[column], &laue_class); column++)
      names += *f->at[column] != '\0';
    names += *field(f, 2) != '\0';
    if (column < f->count && names <= 1 && strchr(field(f, 1), ';')) return column;
  }
  return NO_COLUMN;
}

static bool read_phase(ctf_header *header, reading *r) {
  fields *const f = &r->f;
  phase *const added = phase_numbered(r->sample, ++header->phases_read, r->text.number, r->problem);
  if (!added) return false;
  added->declared = true;
  header->phases_left--;
  const int class_column = split_phase(r->text.line, f);
  if (class_column == NO_COLUMN)
    return fail(r->problem, r->text.number,
                "phase %d needs its cell lengths, cell angles, name and Laue class, between tabs",
                added->number);
  for (int i = 2; i < class_column; i++)
    if (*f->at[i]) clean_text(f->at[i], added->name, sizeof added->name);
  int laue_class = 0, space_group = 0;
  parse_whole(field(f, class_column), &laue_class);
  parse_whole(field(f, class_column + 1), &space_group);
  set_symmetry(added, group_of(laue_class, space_group));
  char lengths[100], angles[100];
  clean_text(field(f, 0), lengths, sizeof lengths);
  clean_text(field(f, 1), angles, sizeof angles);
  split(lengths, ';', f);
  set_cell_lengths(added, f, 0);
  split(angles, ';', f);
  set_cell_angles(added, f, 0);
  settle_monoclinic_axis(added);
  return true;
}

bool read_ctf_line(ctf_header *header, reading *r) {
  if (header->phases_left > 0) return read_phase(header, r);
  int numbers = 0, count = 0;
  split_into_numbers(r->text.line, &r->f, &numbers);
  header->has_slices |= is_named(field(&r->f, 0), "zcells");
  if (!is_named(field(&r->f, 0), "phases")) return true;
  if (!parse_whole(field(&r->f, 1), &count) || count < 0 || count > MAX_PHASES)
    return fail(r->problem, r->text.number, "'%.40s' is not a number of phases up to the limit of %d",
                field(&r->f, 1), MAX_PHASES);
  header->phases_left = count;
  return true;
}

/* One column after those in use shows that they are whole. */
bool begin_ctf_rows(const ctf_header *header, reading *r) {
  if (!use_names(r) || !use_given_columns(r)) return false;
  allow_ragged_rows(r, 1);
  r->layout.usual_unit = UNIT_DEGREES;
  r->layout.may_have_radians = header->has_slices;
  r->sample->axes = AXES_X_ALONG_A_STAR;
  return true;
}
