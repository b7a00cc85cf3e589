#include "reader.h"

#include "ang.h"
#include "columns.h"
#include "ctf.h"
#include "mtex.h"
#include "names.h"
#include "npy.h"
#include "pole_table.h"
#include "vpsc.h"

#include <stdlib.h>
#include <string.h>

/* A table, an .ang and a .ctf are told apart on the way, so all their headers are kept. */
typedef struct reader {
  reading reading;
  const char *extension; /* of the file's name, or "" */
  ang_header ang;
  ctf_header ctf;
  mtex_header mtex;
  description description;
  size_t doubtful_line; /* above the rows: a title if names follow, and otherwise a bad row */
  row_reader rows;
} reader;

/* ==== The first row =========================================================================== */

static bool starts_with_rotation(const reading *r) {
  numeral n;
  int numbers = 0, gaps = 0;
  for (int i = 0; i < 3; i++) {
    const int given = r->options->column_of[i];
    const char *const text = field(&r->f, given ? given - 1 : i);
    numbers += parse_number(text, &n);
    gaps += is_nan(text);
  }
  return numbers == 3 || gaps == 3;
}

/* Under names, all is a row but their units and a rule. Without, a row starts with three numbers. */
static bool is_first_row(reader *all) {
  reading *const r = &all->reading;
  const char *const line = r->text.line;
  int numbers = 0;
  split_into_numbers(line, &r->f, &numbers);
  if (r->heading.names_number && numbers == 0 && unit_in(line)) r->heading.unit = unit_in(line);
  if (r->heading.names_number)
    return numbers > 0 || (r->f.count >= 3 && !unit_in(line) && line[strspn(line, SEPARATORS "-=_+:")]);
  if (r->sample->format == FORMAT_CTF) return false;
  if (starts_with_rotation(r)) return true;
  const bool is_mostly_numbers = numbers >= 2 && 2 * numbers > r->f.count;
  const notation given = r->options->notation;
  if (is_mostly_numbers && !is_euler(given) && numbers >= notations[given].parts) return true;
  if (is_mostly_numbers && !all->doubtful_line) all->doubtful_line = r->text.number;
  return false;
}

static bool refuse_doubtful_line(const reader *all) {
  return fail(all->reading.problem, all->doubtful_line,
              "this is not a row of three angles; start a title with #, or " COLUMNS_ADVICE);
}

/* A table's comments are free text, and describe no phases unless they describe its columns. */
static bool begin_table_rows(reader *all) {
  reading *const r = &all->reading;
  sample *const s = r->sample;
  for (int i = 0; i < s->phase_count; i++) s->phases[i].symmetry[0] = '\0';
  if (!all->description.line) {
    memset(s->phases, 0, sizeof s->phases);
    s->phase_count = 0;
  }
  if (!accept_mtex_angles(&all->mtex, r)) return false;
  if (!use_table_heading(r, &all->description, &all->rows.survey) || !use_given_columns(r)) return false;
  int used = 0;
  for (int i = 0; i < ROLES; i++) used += s->column_of[i] != NO_COLUMN;
  const bool says_nothing_of_weights = s->column_of[WEIGHT] == NO_COLUMN && !r->options->column_of[WEIGHT];
  s->may_hide_values = says_nothing_of_weights && used < s->columns && !r->layout.only_numbers_rows;
  begin_shares(&all->rows.shares, r);
  return true;
}

static bool begin_rows(reader *all) {
  reading *const r = &all->reading;
  sample *const s = r->sample;
  if (all->doubtful_line && !r->heading.names_number) return refuse_doubtful_line(all);
  if (s->format == FORMAT_TABLE && is_same_text(all->extension, ".ang") && !r->heading.names_number &&
      is_euler(s->notation))
    s->format = FORMAT_ANG;
  if (s->format != FORMAT_TABLE && !is_euler(s->notation))
    return fail(r->problem, 0, "this format has Euler angles; leave out --notation");
  if (!look_ahead(&r->text, r->problem)) return false;
  begin_columns(r);
  if (s->format == FORMAT_ANG) return begin_ang_rows(&all->ang, &all->description, r);
  return s->format == FORMAT_CTF ? begin_ctf_rows(&all->ctf, r) : begin_table_rows(all);
}

/* ==== Above the rows ========================================================================== */

static void keep_line(const text_file *text, char *copy, size_t *number) {
  memcpy(copy, text->line, strlen(text->line) + 1);
  *number = text->number;
}

/* For a line that does not name the angles. It may name other things, with a rule or a remark under it. */
static void keep_other_line(reading *r, bool replaces_last) {
  heading *const h = &r->heading;
  if (replaces_last) keep_line(&r->text, h->last, &h->last_number);
  for (const char *separator = SEPARATORS; *separator; separator++) {
    split_names(r->text.line, *separator, &r->f);
    if (count_telling_names(&r->f) > 2 || has_family_of_names(&r->f))
      keep_line(&r->text, h->telling, &h->telling_number);
  }
}

/* Keeps a comment that names the columns, or that may do so. */
static void keep_comment(reading *r) {
  const char *const comment = comment_of(r->text.line);
  heading *const h = &r->heading;
  const bool may_name = r->sample->format != FORMAT_ANG || strstr(comment, "COLUMN_HEADERS");
  if (may_name && find_names(r->text.line, SEPARATORS, &r->f))
    keep_line(&r->text, h->names, &h->names_number);
  else if (!is_empty(comment))
    keep_other_line(r, !h->last_number || comment_of(h->last));
}

/* The key that shows a file to be an .ang may come after its first phase has begun. */
static bool read_comment(reader *all) {
  reading *const r = &all->reading;
  if (hides_a_row(r)) return false;
  if (!describes_columns(comment_of(r->text.line))) keep_comment(r);
  survey_words(r);
  return read_description(&all->description, r) && read_mtex_comment(&all->mtex, r) &&
         read_ang_comment(&all->ang, r);
}

static void notice_format(reader *all) {
  reading *const r = &all->reading;
  if (shows_ang(r->text.line, &r->f)) r->sample->format = FORMAT_ANG;
  if (shows_ctf(r->text.line)) r->sample->format = FORMAT_CTF;
  if (r->sample->format != FORMAT_TABLE) r->heading.names_number = all->doubtful_line = 0;
}

static bool read_above_rows(reader *all) {
  reading *const r = &all->reading;
  sample *const s = r->sample;
  if (s->format == FORMAT_TABLE) notice_format(all);
  if (comment_of(r->text.line)) return s->format == FORMAT_CTF || read_comment(all);
  if (all->ctf.phases_left == 0 && find_names(r->text.line, SEPARATORS, &r->f)) {
    keep_line(&r->text, r->heading.names, &r->heading.names_number);
    survey_words(r);
    return true;
  }
  if (is_first_row(all)) return begin_rows(all) && read_row(&all->rows, r);
  const bool lists_phases = is_named(field(&r->f, 0), "phases");
  if (s->format == FORMAT_TABLE && is_same_text(all->extension, ".ctf") && lists_phases)
    s->format = FORMAT_CTF;
  if (s->format == FORMAT_CTF) return read_ctf_line(&all->ctf, r);
  keep_other_line(r, true);
  survey_words(r);
  return true;
}

/* ==== The file ================================================================================ */

/* Joined files repeat their headers. The same names change nothing, but other phases would. */
static bool read_among_rows(reader *all) {
  reading *const r = &all->reading;
  const char *const line = r->text.line;
  if (!comment_of(line))
    return (r->heading.names_number && strcmp(line, r->heading.names) == 0) || read_row(&all->rows, r);
  if (hides_a_row(r)) return false;
  r->sample->comments++;
  if (r->sample->format != FORMAT_ANG) return read_mtex_comment(&all->mtex, r);
  return !shows_ang(line, &r->f) ||
         fail(r->problem, r->text.number,
              "a second header starts among the rows; give each scan as a file of its own");
}

static bool read_lines(reader *all) {
  reading *const r = &all->reading;
  line_status status;
  while ((status = next_line(r)) == LINE_READ)
    if (!(all->rows.rows > 0 ? read_among_rows(all) : read_above_rows(all))) return false;
  if (status == LINE_FAILED) return false;
  if (all->rows.rows > 0) return r->sample->format != FORMAT_ANG || finish_ang_rows(&all->ang, &all->rows, r);
  if (r->sample->format == FORMAT_CTF && !r->heading.names_number)
    return fail(r->problem, 0, "no line names the columns Euler1, Euler2 and Euler3");
  if (all->doubtful_line && !r->heading.names_number) return refuse_doubtful_line(all);
  return fail(r->problem, 0, "found no row of three angles");
}

static bool read_text(reader *all) {
  reading *const r = &all->reading;
  if (!look_ahead(&r->text, r->problem)) return false;
  const char *const figure_names = find_pole_table(r);
  if (figure_names) return read_pole_table(figure_names, r);
  const size_t count_line = is_euler(r->options->notation) ? find_vpsc_count_line(r) : 0;
  if (!count_line && r->options->step)
    return fail(r->problem, 0, "only VPSC's files have steps; leave out --step");
  if (!(count_line ? read_vpsc(count_line, &all->rows, r) : read_lines(all))) return false;
  if (r->options->weights && r->sample->column_of[WEIGHT] == NO_COLUMN)
    return fail(r->problem, 0, "--weights-are needs a column of weights; give it with --weights");
  if (!finish_rows(&all->rows, r)) return false;
  apply_mtex_header(&all->mtex, r->sample);
  return true;
}

bool read_sample(FILE *file, const char *path, const reading_options *options, reading_progress *progress,
                 sample *s, problem *p) {
  reader *const all = calloc(1, sizeof *all);
  if (!all) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  reading *const r = &all->reading;
  r->options = options;
  r->progress = progress;
  r->text.file = file;
  r->sample = s;
  r->problem = p;
  all->extension = strrchr(path, '.') ? strrchr(path, '.') : "";
  r->heading.is_ori_file = is_same_text(all->extension, ".ori");
  s->notation = options->notation;
  s->sense = options->sense;
  s->has_values = options->weights == WEIGHTS_DENSITIES;
  s->zero_is_a_phase = options->numbering == PHASES_FROM_0;
  const bool read = shows_npy(&r->text) ? read_npy(r) : read_text(all);
  free(all);
  return read;
}
