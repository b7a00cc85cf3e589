#include "phases.h"

#include <math.h>
#include <string.h>

/* ==== The list ================================================================================ */

phase *find_phase(sample *s, int number) {
  for (int i = 0; i < s->phase_count; i++)
    if (s->phases[i].number == number) return &s->phases[i];
  return NULL;
}

phase *phase_numbered(sample *s, int number, size_t line, problem *p) {
  phase *const known = find_phase(s, number);
  if (known) return known;
  if (number != 0 && s->phase_count - (find_phase(s, 0) != NULL) == MAX_PHASES) {
    fail(p, line, "there are more phases than the limit of %d", MAX_PHASES);
    return NULL;
  }
  s->phases[s->phase_count].number = number;
  return &s->phases[s->phase_count++];
}

phase *phase_named(sample *s, const char *name, size_t line, problem *p) {
  char kept[NAME_ROOM];
  clean_text(name, kept, sizeof kept);
  for (int i = 0; i < s->phase_count; i++)
    if (is_same_text(s->phases[i].name, kept)) return &s->phases[i];
  int unused = 1;
  while (find_phase(s, unused)) unused++;
  phase *const added = phase_numbered(s, unused, line, p);
  if (added) memcpy(added->name, kept, strlen(kept) + 1);
  return added;
}

int count_declared_phases(const sample *s) {
  int declared = 0;
  for (int i = 0; i < s->phase_count; i++) declared += s->phases[i].declared;
  return declared;
}

/* ==== Symmetry ================================================================================ */

void set_symmetry(phase *of, const char *group) { clean_text(group, of->symmetry, sizeof of->symmetry); }

void set_cell_lengths(phase *of, const fields *f, int first) {
  for (int i = 0; i < 3; i++) {
    numeral n;
    of->cell.lengths[i] = parse_number(field(f, first + i), &n) ? n.value : 0;
  }
}

void set_cell_angles(phase *of, const fields *f, int first) {
  double angles[3];
  for (int i = 0; i < 3; i++) {
    numeral n;
    if (!parse_number(field(f, first + i), &n) || n.value < 10 || n.value > 170) return;
    angles[i] = n.value;
  }
  memcpy(of->cell.angles, angles, sizeof angles);
}

/* The two-fold axis of a monoclinic phase stands on the one angle that is not right, whatever its code says.
 * In both vendors' axes, a then lies along x, b along y, or c along z. */
void settle_monoclinic_axis(phase *of) {
  static const char *const settings[] = {"211", "121", "112"};
  int oblique = 0, axis = 0;
  bool monoclinic = false;
  for (int i = 0; i < 3; i++) {
    monoclinic |= strcmp(of->symmetry, settings[i]) == 0;
    if (fabs(of->cell.angles[i] - 90) > 0.005) oblique++, axis = i;
  }
  if (monoclinic && oblique == 1) set_symmetry(of, settings[axis]);
}

/* ==== Choosing one ============================================================================ */

bool zero_is_unindexed(const sample *s) {
  if (s->column_of[PHASE] == NO_COLUMN || s->zero_is_a_phase) return false;
  for (const phase *other = s->phases; other < s->phases + s->phase_count; other++)
    if (other->number != 0 && other->rows > 0) return true;
  return s->format == FORMAT_CTF || count_declared_phases(s) > 1;
}

/* Phase 0 is no phase, or one of its own, or takes the description of the only one that the header has. */
static void settle_phase_zero(sample *s) {
  phase *const zero = find_phase(s, 0);
  if (!zero) return;
  if (zero_is_unindexed(s)) {
    s->unindexed += zero->rows;
    zero->rows = 0;
  } else if (s->phase_count == 2 && !s->zero_is_a_phase) {
    const size_t rows = zero->rows;
    *zero = s->phases[zero == s->phases ? 1 : 0];
    zero->rows = rows;
  }
}

static bool refuse_phase(const sample *s, const char *wanted, problem *p) {
  char list[sizeof p->text] = "";
  size_t length = 0;
  for (const phase *one = s->phases; one < s->phases + s->phase_count && length < sizeof list; one++)
    if (one->rows > 0)
      length += (size_t)snprintf(list + length, sizeof list - length, "%s%d%s%s", length ? ", " : "",
                                 one->number, *one->name ? " " : "", one->name);
  return fail(p, 0, "no one phase '%.40s' has rows; --phase takes a number or a name from: %s", wanted, list);
}

static void keep_chosen_rows(sample *s) {
  size_t kept = 0;
  for (size_t m = 0; m < s->count; m++) {
    if (s->phase_of[m] != s->chosen) continue;
    memmove(s->angles + 3 * kept, s->angles + 3 * m, 3 * sizeof *s->angles);
    if (s->weights) s->weights[kept] = s->weights[m];
    kept++;
  }
  s->count = kept;
}

bool choose_phase(sample *s, const char *wanted, problem *p) {
  settle_phase_zero(s);
  int number = 0, matches = 0;
  size_t indexed = 0;
  const bool by_number = wanted && parse_whole(wanted, &number);
  for (int i = 0; i < s->phase_count; i++) {
    const phase *const one = &s->phases[i];
    indexed += one->rows;
    if (one->rows == 0 || (wanted && (by_number ? one->number != number : !is_same_text(one->name, wanted))))
      continue;
    if (matches++ == 0 || one->rows > s->phases[s->chosen].rows) s->chosen = i;
  }
  if (indexed == 0) return fail(p, 0, "all %zu rows are unindexed", s->unindexed);
  if (wanted && matches != 1) return refuse_phase(s, wanted, p);

  if (s->phases[s->chosen].rows < s->count) keep_chosen_rows(s);
  s->of_other_phases = indexed - s->count;
  return true;
}
