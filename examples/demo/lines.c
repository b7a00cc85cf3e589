#include "lines.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"

static bool starts_with(const char *text, const char *prefix) {
  return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* A spreadsheet's error values start with # too, and their rows must not vanish as comments. */
static bool is_comment(const char *text) {
  static const char *const errors[] = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  for (size_t i = 0; i < sizeof errors / sizeof *errors; i++)
    if (starts_with(text, errors[i])) return false;
  return text[0] == '#';
}

static void trim_end(char *text) {
  size_t length = strlen(text);
  while (length > 0 && strchr(BLANKS, text[length - 1])) text[--length] = '\0';
}

static char *unwrap(char *field) {
  field += strspn(field, BLANKS);
  trim_end(field);
  const size_t length = strlen(field);
  if (length < 2 || field[0] != '"' || field[length - 1] != '"') return field;
  field[length - 1] = '\0';
  return field + 1;
}

/* Commas come late, as they may be decimal marks between semicolons or tabs. */
static char find_separator(const char *text) {
  for (const char *separator = ";\t,"; *separator; separator++)
    if (strchr(text, *separator)) return *separator;
  return ' ';
}

static void split(text_line *line) {
  const char *start = line->text + strspn(line->text, BLANKS);
  line->comment = is_comment(start);
  const char *content = line->comment ? start + strspn(start, "#" BLANKS) : line->text;
  char *rest = memcpy(line->storage, content, strlen(content) + 1);
  trim_end(rest);

  const char separator = find_separator(rest);
  line->count = 0;
  for (int i = 0; rest; i++) {
    char *field = rest + strspn(rest, " ");
    rest = strchr(field, separator);
    if (rest) *rest++ = '\0';
    line->fields[i] = unwrap(field);
    if (line->fields[i][0]) line->count = i + 1;
  }
}

line_status read_line(FILE *file, text_line *line) {
  line->number++;
  size_t length = 0;
  int c;
  while ((c = getc(file)) != EOF && c != '\n' && c != '\r') {
    if (c == '\0') return LINE_NOT_TEXT;
    if (length == MAX_LINE_BYTES) return LINE_TOO_LONG;
    line->text[length++] = (char)c;
  }
  line->text[length] = '\0';
  if (c == '\r') {
    const int next = getc(file);
    if (next != '\n') ungetc(next, file);
  }
  if (ferror(file)) return LINE_IO_ERROR;
  if (c == EOF && length == 0) return LINE_END_OF_FILE;

  if (starts_with(line->text, "\xEF\xBB\xBF")) memmove(line->text, line->text + 3, length - 2);
  split(line);
  return LINE_READ;
}

bool parse_number(const char *field, double *number) {
  char copy[MAX_LINE_BYTES + 1];
  memcpy(copy, field, strlen(field) + 1);
  char *comma = strchr(copy, ',');
  if (comma) *comma = '.';
  char *end;
  *number = strtod(copy, &end);
  return end != copy && *end == '\0';
}
