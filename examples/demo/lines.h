/* Text as lines of fields, whatever the line ends and separators. */
#ifndef DEMO_LINES_H
#define DEMO_LINES_H

#include <stdbool.h>
#include <stdio.h>

enum { MAX_LINE_BYTES = 4095 };

typedef enum line_status {
  LINE_READ,
  LINE_END_OF_FILE,
  LINE_TOO_LONG,
  LINE_NOT_TEXT,
  LINE_IO_ERROR
} line_status;

typedef struct text_line {
  size_t number;                 /* from 1; zero the struct before the first line */
  char text[MAX_LINE_BYTES + 1]; /* without the line end or a UTF-8 byte-order mark */

  bool comment;                     /* it starts with #, which is then no part of a field */
  int count;                        /* of fields, up to the last one that is not empty */
  char *fields[MAX_LINE_BYTES + 1]; /* without the blanks or quotes around them */
  char storage[MAX_LINE_BYTES + 1];
} text_line;

/* Reads up to LF, CRLF or CR. The fields are split at semicolons, or else at tabs, or else at
 * commas, or else at runs of spaces. */
line_status read_line(FILE *file, text_line *line);

/* Whether a whole field is a number, with a decimal point or comma. NaN and infinity count. */
bool parse_number(const char *field, double *number);

#endif
