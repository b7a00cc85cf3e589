#include "reader.h"

#include "rows.h"
#include "vendors.h"

#include <stdlib.h>
#include <string.h>

typedef struct reader {
  const reading_options *options;
  file_format named_format; /* by the file's name */
  text_file text;
  fields f;
  vendor_header vendor;
  heading heading;
  size_t doubtful_line; /* above the rows: a title if names follow, and otherwise a bad row */
  row_reader rows;
} reader;

/* ==== Above the rows ========================================================================== */

/* What may stand between the names and the rows. */
static bool is_units_or_rule(const char *line) {
  return strstr(line, "deg") || strstr(line, "Deg") || strstr(line, "°") || strstr(line, "rad") ||
         !line[strspn(line, SEPARATORS "-=_+:")];
}

/* Without names, a row has three numbers, and words are its lesser part. */
static bool is_first_row(reader *r, const sample *s) {
  int numbers = 0;
  numeral first;
  if (s->format == FORMAT_CTF && !r->heading.names_number) return false;
  split_into_numbers(r->text.line, &r->f, &numbers);
  if (r->heading.names_number) return numbers > 0 || (r->f.count >= 3 && !is_units_or_rule(r->text.line));
  const bool leads = parse_number(field(&r->f, 0), &first);
  if (numbers >= 3 && (leads || 2 * numbers > r->f.count)) return true;
  if (numbers >= 2 && 2 * numbers > r->f.count && !r->doubtful_line) r->doubtful_line = r->text.number;
  return false;
}

/* The key that shows a file to be an .ang may come after its first phase has begun. */
static bool read_comment(reader *r, sample *s, problem *p) {
  const text_file *const text = &r->text;
  if (s->format != FORMAT_ANG || strstr(text->line, "COLUMN_HEADERS"))
    note_names(&r->heading, text->line, text->number, &r->f);
  return read_ang_comment(&r->vendor, s, text, &r->f, p);
}

static bool begin_rows(reader *r, sample *s, problem *p) {
  if (r->doubtful_line && !r->heading.names_number)
    return fail(p, r->doubtful_line, "this is not a row of three angles; if it is a title, start it with #");
  if (s->format == FORMAT_TABLE && r->named_format == FORMAT_ANG && !r->heading.names_number)
    s->format = FORMAT_ANG;
  if (s->format == FORMAT_TABLE) { /* a table's comments are free text, and describe no phases */
    memset(s->phases, 0, sizeof s->phases);
    s->phase_count = 0;
  }
  return settle_columns(&r->heading, &r->text, r->options, &r->f, &r->rows.layout, s, p) &&
         read_row(&r->rows, &r->text, &r->f, s, p);
}

static bool read_above_rows(reader *r, sample *s, problem *p) {
  const text_file *const text = &r->text;
  if (s->format == FORMAT_TABLE && (s->format = format_shown_by(text->line, &r->f)) != FORMAT_TABLE)
    r->heading.names_number = r->doubtful_line = 0;
  if (comment_of(text->line)) return s->format == FORMAT_CTF || read_comment(r, s, p);
  if (r->vendor.phases_left == 0 && note_names(&r->heading, text->line, text->number, &r->f)) return true;
  if (is_first_row(r, s)) return begin_rows(r, s, p);
  memcpy(r->heading.last, text->line, strlen(text->line) + 1);
  r->heading.last_number = text->number;
  if (r->named_format == FORMAT_CTF && s->format == FORMAT_TABLE && is_named(field(&r->f, 0), "phases"))
    s->format = FORMAT_CTF;
  return s->format != FORMAT_CTF || read_ctf_line(&r->vendor, s, text, &r->f, p);
}

/* ==== The file ================================================================================ */

/* Joined files repeat their headers. The same names change nothing, but other phases would. */
static bool read_among_rows(reader *r, sample *s, problem *p) {
  const text_file *const text = &r->text;
  if (!comment_of(text->line))
    return (r->heading.names_number && strcmp(text->line, r->heading.names) == 0) ||
           read_row(&r->rows, text, &r->f, s, p);
  return s->format != FORMAT_ANG || format_shown_by(text->line, &r->f) != FORMAT_ANG ||
         fail(p, text->number, "a second header starts among the rows; give each scan as a file of its own");
}

static bool read_lines(reader *r, reading_progress *progress, sample *s, problem *p) {
  line_status status;
  while ((status = read_line(&r->text, p)) == LINE_READ) {
    if (progress && r->text.number % 4096 == 0) progress(r->text.bytes_read);
    if (is_empty(r->text.line)) continue;
    if (!(r->rows.rows > 0 ? read_among_rows(r, s, p) : read_above_rows(r, s, p))) return false;
  }
  if (status == LINE_FAILED) return false;
  if (r->rows.rows > 0) return true;
  if (s->format == FORMAT_CTF && !r->heading.names_number)
    return fail(p, 0, "no line names the columns Euler1, Euler2 and Euler3");
  return fail(p, r->heading.names_number ? 0 : r->doubtful_line, "found no row of three angles");
}

bool read_sample(FILE *file, const char *path, const reading_options *options, reading_progress *progress,
                 sample *s, problem *p) {
  reader *const r = calloc(1, sizeof *r);
  if (!r) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  r->options = options;
  r->named_format = format_named_by(path);
  r->text.file = file;
  const bool read = read_lines(r, progress, s, p) && finish_rows(&r->rows, options->unit, s, p) &&
                    choose_phase(s, options->phase, p);
  free(r);
  for (size_t i = 0; read && s->unit == UNIT_DEGREES && i < 3 * s->count; i++) s->angles[i] *= DEGREE;
  return read;
}
