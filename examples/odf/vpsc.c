#include "vpsc.h"

#include "columns.h"
#include "phases.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { TITLE_LINES = 3, COUNT_LINE = 4, LAST_COUNT_LINE = 12, WEIGHT_COLUMN = 3 };

/* A count that fills its Fortran field touches the letter. With fewer digits, that is a name such as B2. */
enum { LEAST_FILLING_DIGITS = 4 };

typedef struct step {
  size_t line; /* of the count */
  char letter;
  int count, taken;
  bool is_wanted;
  bool is_usual; /* the letter is known, and stands apart from the count */

  /* The lines after its last row. The last three before another count line are titles, whatever they hold. */
  size_t further_rows;
  bool was_row[TITLE_LINES];
  size_t further_lines;
} step;

static notation notation_lettered(char letter) {
  return letter == 'B' ? BUNGE : letter == 'K' ? KOCKS : letter == 'R' ? ROE : UNSTATED;
}

/* VPSC looks at the first letter only, so some write the whole name. */
static bool parse_count_line(const char *line, fields *f, step *next) {
  int numbers = 0;
  split_into_numbers(line, f, &numbers);
  const char *const word = field(f, 0) + (*field(f, 0) == '\'');
  const bool is_letter = isalpha((unsigned char)word[0]) && (!word[1] || word[1] == '\'');
  next->letter = (char)toupper((unsigned char)*word);
  const bool is_known = notation_lettered(next->letter) != UNSTATED;
  const bool touches = is_known && strspn(word + 1, "0123456789") >= LEAST_FILLING_DIGITS;
  if (!is_letter && !touches && !is_named(word, "bunge kocks roe")) return false;
  next->is_usual = is_known && !touches;
  return parse_whole(touches ? word + 1 : field(f, 1), &next->count) && next->count > 0 &&
         (is_known || f->count == 2);
}

static bool is_row(const char *line, fields *f) {
  int numbers = 0;
  numeral n;
  split_into_numbers(line, f, &numbers);
  for (int i = 0; i < 3; i++)
    if (!parse_number(field(f, i), &n) && !is_nan(field(f, i))) return false;
  return true;
}

/* People add and remove titles. But a "B 12" in the first lines may be the title of a plain table, which is
 * read the same way. */
static bool may_stand_on_line(char letter, int number) {
  if (number == COUNT_LINE) return true;
  return letter == 'B' ? number > COUNT_LINE : notation_lettered(letter) != UNSTATED;
}

/* The rows right after a fetched line. *whole tells whether their end was fetched too. */
static int count_rows_after(reading *r, const char *line, bool *whole) {
  int rows = 0;
  for (line = line_after(&r->text, line); line; line = line_after(&r->text, line)) {
    if (is_empty(line) || comment_of(line)) continue;
    if (!is_row(line, &r->f)) break;
    rows++;
  }
  *whole = line || r->text.ahead_has_ended;
  return rows;
}

/* A title such as "T 300" looks like a count line, so an unusual one needs a count that may be right. */
size_t find_vpsc_count_line(reading *r) {
  const char *line = r->text.line;
  int titles_like_rows = 0;
  for (int number = 1; number <= LAST_COUNT_LINE && titles_like_rows <= TITLE_LINES; number++) {
    step first;
    bool whole = false;
    line = line_after(&r->text, line);
    if (!line) break;
    titles_like_rows += is_row(line, &r->f);
    if (!parse_count_line(line, &r->f, &first) || !may_stand_on_line(first.letter, number)) continue;
    const int rows = count_rows_after(r, line, &whole);
    const bool may_be_right = whole ? rows == first.count : rows <= first.count;
    if (rows > 0 && (first.is_usual || may_be_right)) return (size_t)number;
  }
  return 0;
}

/* ==== A step ================================================================================== */

static void forget_rows(row_reader *rows, sample *s) {
  free_sample(s);
  memset(rows, 0, sizeof *rows);
  memset(s->phases, 0, sizeof *s->phases);
  s->count = s->capacity = s->unindexed = s->uncounted = s->comments = 0;
  s->phase_count = 0;
}

static bool begin_step_rows(step *now, row_reader *rows, reading *r) {
  sample *const s = r->sample;
  now->line = r->text.number;
  s->steps++;
  now->is_wanted = !r->options->step || r->options->step == s->steps;
  if (!now->is_wanted) return true;
  forget_rows(rows, s);
  s->step = s->steps;
  s->notation = r->options->notation ? r->options->notation : notation_lettered(now->letter);
  return s->notation ||
         fail(r->problem, now->line,
              "'%c' is none of VPSC's letters B, K and R; give --notation bunge, kocks or roe", now->letter);
}

static bool settle_columns(reading *r) {
  begin_columns(r);
  if (r->sample->columns > WEIGHT_COLUMN) r->sample->column_of[WEIGHT] = WEIGHT_COLUMN;
  if (!use_given_columns(r)) return false;
  if (r->sample->columns > WEIGHT_COLUMN) allow_ragged_rows(r, 0);
  r->layout.usual_unit = UNIT_DEGREES;
  r->layout.may_have_radians = true;
  return true;
}

static bool refuse_short_step(const step *now, size_t line, const reading *r) {
  return fail(r->problem, line, "line %zu announces %d rows, but they end after %d; mend the file%s",
              now->line, now->count, now->taken, r->sample->steps > 1 ? ", or give an earlier --step" : "");
}

static bool take_row(step *now, row_reader *rows, reading *r) {
  if (comment_of(r->text.line)) {
    r->sample->comments += now->is_wanted;
    return !hides_a_row(r);
  }
  const char first = r->text.line[strspn(r->text.line, " \t")];
  if (isalpha((unsigned char)first) && !is_row(r->text.line, &r->f))
    return refuse_short_step(now, r->text.number, r);
  now->taken++;
  if (!now->is_wanted) return true;
  return (now->taken > 1 || settle_columns(r)) && read_row(rows, r);
}

static void count_further_line(step *now, reading *r) {
  const bool row = is_row(r->text.line, &r->f);
  now->further_rows += row;
  now->was_row[now->further_lines++ % TITLE_LINES] = row;
}

/* VPSC itself stops at the count. An unusual count line must also be right to be believed. */
static bool end_step(const step *now, bool titles_follow, size_t first_count_line, reading *r) {
  if (!now->is_wanted) return true;
  if (now->taken < now->count) return refuse_short_step(now, 0, r);
  r->sample->uncounted = now->further_rows;
  for (int i = 0; titles_follow && i < TITLE_LINES; i++) r->sample->uncounted -= now->was_row[i];
  const bool is_usual = first_count_line == COUNT_LINE && now->is_usual;
  return r->sample->uncounted == 0 || is_usual ||
         fail(r->problem, now->line,
              "this announces %d rows, but %zu more follow; mend the count, or start a title with #",
              now->count, r->sample->uncounted);
}

/* ==== The file ================================================================================ */

static void read_title(const char *line, char group[NAME_ROOM]) {
  const char *const end = strstr(line, VPSC_AFTER_GROUP);
  const size_t before = strlen(VPSC_BEFORE_GROUP);
  if (strncmp(line, VPSC_BEFORE_GROUP, before) == 0 && end && end > line + before)
    snprintf(group, NAME_ROOM, "%.*s", (int)(end - line - before), line + before);
}

static bool read_steps(size_t first_count_line, row_reader *rows, char group[NAME_ROOM], reading *r) {
  step now = {0};
  line_status status;
  while ((status = next_line(r)) == LINE_READ) {
    step next = {0};
    if (r->text.number < first_count_line) {
      read_title(r->text.line, group);
    } else if (now.taken < now.count) {
      if (!take_row(&now, rows, r)) return false;
    } else if (!parse_count_line(r->text.line, &r->f, &next)) {
      count_further_line(&now, r);
    } else {
      if (!end_step(&now, true, first_count_line, r) || !begin_step_rows(&next, rows, r)) return false;
      now = next;
    }
  }
  return status == LINE_NONE_LEFT && end_step(&now, false, first_count_line, r);
}

bool read_vpsc(size_t count_line, row_reader *rows, reading *r) {
  sample *const s = r->sample;
  char group[NAME_ROOM] = "";
  s->format = FORMAT_VPSC;
  if (!read_steps(count_line, rows, group, r)) return false;
  for (int i = 0; i < s->phase_count; i++) set_symmetry(&s->phases[i], group);
  if (!s->step)
    return fail(r->problem, 0, "there is no step %d; --step takes 1 to %d here", r->options->step, s->steps);
  if (s->uncounted > 0)
    add_note(s, "%zu rows beyond the count are left out, as VPSC leaves them", s->uncounted);
  return true;
}
