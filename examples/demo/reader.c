#include "reader.h"

#include "lines.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define TURN_IN_RADIANS 6.3 /* 2 pi, however coarsely it was rounded */
#define TURN_IN_DEGREES 360.5
#define UNIT_ADVICE "give --unit degrees or --unit radians (with make, UNIT=degrees or UNIT=radians)"

/* What the lines above the first row said. A line number of 0 means that there was no such line. */
typedef struct table_header {
  size_t names_line; /* it names all three angles */
  int names;         /* the fields of that line */
  int angle_columns[3];
  size_t other_names_line; /* it has the look of column names, but not those of the angles */
  size_t weight_line;      /* it names a column of weights */
  size_t degrees_line;     /* it speaks of degrees */
} table_header;

typedef struct table_reader {
  const char *path;
  text_line line;
  table_header header;
  table_layout layout;
  orientation_list list; /* Bunge angles in the file's unit, until the last row is in */
  size_t capacity;
  size_t large_rows, first_large_line; /* rows with an angle beyond a turn in radians */
} table_reader;

/* Prints a message about a line, or with 0 about the file. Returns false, for the caller to pass on. */
static bool refuse(const table_reader *reader, size_t line, const char *format, ...) {
  fputs(reader->path, stderr);
  if (line) fprintf(stderr, ":%zu", line);
  fputs(": ", stderr);
  va_list arguments;
  va_start(arguments, format);
  vfprintf(stderr, format, arguments);
  va_end(arguments);
  fputc('\n', stderr);
  return false;
}

/* ==== The header ============================================================================== */

/* Compares letters and digits only, up to a bracket: "Phi_1 (deg)" is "phi1". */
static bool is_named(const char *field, const char *name) {
  for (; *field && !strchr("([", *field); field++) {
    const int c = tolower((unsigned char)*field);
    if (isalnum(c) && c != *name++) return false;
  }
  return *name == '\0';
}

/* The one column that has either name, or else -1. */
static int find_column(const text_line *line, const char *name, const char *other_name) {
  int column = -1;
  for (int i = 0; i < line->count; i++) {
    if (!is_named(line->fields[i], name) && !is_named(line->fields[i], other_name)) continue;
    if (column >= 0) return -1;
    column = i;
  }
  return column;
}

/* EBSD maps mix phases and unindexed points into their rows, which would give a false density. */
static const char *ebsd_format(const text_line *line) {
  static const char *const ang_keys[] = {"TEM_PIXperUM", "x-star", "MaterialName", "NCOLS_ODD"};
  for (size_t i = 0; i < sizeof ang_keys / sizeof *ang_keys; i++)
    if (strstr(line->text, ang_keys[i])) return "an EDAX .ang";
  if (strstr(line->text, "Channel Text File") || (strstr(line->text, "Bands") && strstr(line->text, "MAD")))
    return "an Oxford .ctf";
  return NULL;
}

static bool read_header_line(table_reader *reader) {
  const text_line *line = &reader->line;
  table_header *header = &reader->header;
  const char *format = ebsd_format(line);
  if (format)
    return refuse(reader, line->number,
                  "this is %s file, which the demo does not read; export the indexed points of one phase "
                  "as a table of phi1, Phi and phi2",
                  format);

  const int columns[3] = {find_column(line, "phi1", "euler1"), find_column(line, "phi", "euler2"),
                          find_column(line, "phi2", "euler3")};
  if (columns[0] >= 0 && columns[1] >= 0 && columns[2] >= 0) {
    header->names_line = line->number;
    header->names = line->count;
    memcpy(header->angle_columns, columns, sizeof columns);
    if (find_column(line, "weight", "weights") >= 0) header->weight_line = line->number;
  } else if (!line->comment && line->count >= 3) {
    header->other_names_line = line->number;
  }
  if (strstr(line->text, "deg") || strstr(line->text, "Deg") || strstr(line->text, "\xC2\xB0"))
    header->degrees_line = line->number;
  return true;
}

/* A title may hold one number. With more it is a row, so that a typo in the first row is reported. */
static bool is_row(const text_line *line) {
  int numbers = 0;
  double number;
  for (int i = 0; i < line->count; i++) numbers += parse_number(line->fields[i], &number);
  return !line->comment && (numbers > 1 || parse_number(line->fields[0], &number));
}

/* Settles the columns, from the header and the first row. */
static bool choose_columns(table_reader *reader) {
  const table_header *header = &reader->header;
  table_layout *layout = &reader->layout;
  layout->first_line = reader->line.number;
  layout->columns = reader->line.count;
  for (int i = 0; i < 3; i++) layout->angle_columns[i] = i;

  if (layout->columns < 3)
    return refuse(reader, layout->first_line,
                  "a row needs three angles; if this is a title, start it with #");
  if (header->weight_line)
    return refuse(reader, header->weight_line, "the demo takes no weights; remove that column to do without");
  if (!header->names_line && header->other_names_line)
    return refuse(
        reader, header->other_names_line,
        "the columns phi1, Phi and phi2 must each be named once; if this is a title, start it with #");
  if (!header->names_line) return true;

  const int *named = header->angle_columns;
  if (header->names == layout->columns) {
    memcpy(layout->angle_columns, named, sizeof layout->angle_columns);
    return true;
  }
  /* Over three columns, a line such as "Bunge angles phi1 Phi phi2" still leaves no doubt. */
  if (layout->columns == 3 && named[0] < named[1] && named[1] < named[2]) return true;
  return refuse(reader, layout->first_line, "%d columns, but line %zu names %d", layout->columns,
                header->names_line, header->names);
}

/* ==== The rows ================================================================================ */

static bool append(table_reader *reader, const double angles[3]) {
  orientation_list *list = &reader->list;
  const size_t row_bytes = 3 * sizeof *angles;
  if (list->count == reader->capacity) {
    const size_t capacity = 2 * reader->capacity + 256;
    double *grown = capacity <= SIZE_MAX / row_bytes ? realloc(list->angles, capacity * row_bytes) : NULL;
    if (!grown) return refuse(reader, reader->line.number, "out of memory");
    list->angles = grown;
    reader->capacity = capacity;
  }
  memcpy(list->angles + 3 * list->count++, angles, row_bytes);
  return true;
}

static bool is_four_pi(double angle) { return fabs(angle - 4 * PI) < 0.005; }

static bool read_row(table_reader *reader) {
  const text_line *line = &reader->line;
  const table_layout *layout = &reader->layout;
  if (line->count != layout->columns)
    return refuse(reader, line->number, "%d column(s), but line %zu has %d", line->count, layout->first_line,
                  layout->columns);

  const bool radians = layout->unit == UNIT_RADIANS;
  double angles[3], largest = 0;
  for (int i = 0; i < 3; i++) {
    const int column = layout->angle_columns[i];
    const char *field = line->fields[column];
    if (!parse_number(field, &angles[i]) || !isfinite(angles[i]))
      return refuse(reader, line->number, "'%.40s' in column %d is not a finite number", field, column + 1);
    if (fabs(angles[i]) > (radians ? TURN_IN_RADIANS : TURN_IN_DEGREES))
      return refuse(reader, line->number, "%g in column %d is more than a full turn in %s", angles[i],
                    column + 1, radians ? "radians" : "degrees");
    largest = fmax(largest, fabs(angles[i]));
  }
  if (is_four_pi(angles[0]) && is_four_pi(angles[1]) && is_four_pi(angles[2]))
    return refuse(reader, line->number, "angles of 4 pi mark an unindexed point; remove such rows");
  if (largest > TURN_IN_RADIANS && reader->large_rows++ == 0) reader->first_large_line = line->number;
  return append(reader, angles);
}

/* ==== The file ================================================================================ */

static bool take_line(table_reader *reader) {
  const text_line *line = &reader->line;
  if (line->count == 0) return true;
  if (reader->list.count > 0) return line->comment || read_row(reader);
  if (!is_row(line)) return read_header_line(reader);
  return choose_columns(reader) && read_row(reader);
}

static bool read_lines(table_reader *reader, FILE *file) {
  line_status status;
  while ((status = read_line(file, &reader->line)) == LINE_READ)
    if (!take_line(reader)) return false;

  const size_t line = reader->line.number;
  if (status == LINE_IO_ERROR) return refuse(reader, 0, "%s", strerror(errno));
  if (status == LINE_TOO_LONG) return refuse(reader, line, "the line is over %d bytes long", MAX_LINE_BYTES);
  if (status == LINE_NOT_TEXT)
    return refuse(reader, line, "a zero byte, as in UTF-16 or a binary file; save the table as UTF-8 text");
  return reader->list.count > 0 || refuse(reader, 0, "found no rows of three angles");
}

/* In degrees, nearly every row has an angle above 2 pi, and in radians none has. A few such rows
 * may be stray values among radians, so they settle nothing. */
static bool choose_unit(table_reader *reader) {
  if (reader->layout.unit != UNIT_UNKNOWN) return true;
  if (reader->large_rows == 0 && reader->header.degrees_line)
    return refuse(reader, reader->header.degrees_line,
                  "this line speaks of degrees, but no angle is above 2 pi; " UNIT_ADVICE);
  if (reader->large_rows > 0 && 2 * reader->large_rows < reader->list.count)
    return refuse(reader, reader->first_large_line,
                  "this row looks like degrees, but most look like radians; mend it, or " UNIT_ADVICE);
  reader->layout.unit = reader->large_rows > 0 ? UNIT_DEGREES : UNIT_RADIANS;
  return true;
}

bool read_orientations(const char *path, angle_unit unit, orientation_list *list, table_layout *layout) {
  table_reader reader = {.path = path, .layout.unit = unit};
  FILE *file = fopen(path, "rb");
  if (!file) return refuse(&reader, 0, "%s", strerror(errno));
  const bool read = read_lines(&reader, file) && choose_unit(&reader);
  fclose(file);
  if (!read) {
    free(reader.list.angles);
    return false;
  }

  *list = reader.list;
  *layout = reader.layout;
  const double scale = layout->unit == UNIT_DEGREES ? DEGREE : 1;
  for (size_t i = 0; i < 3 * list->count; i++) list->angles[i] *= scale;
  for (size_t m = 0; m < list->count; m++) bunge_to_zyz(list->angles + 3 * m);
  return true;
}
