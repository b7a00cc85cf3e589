/* Reading, step 4: which column is which, from the lines above the rows and from the first row. */
#ifndef ODF_COLUMNS_H
#define ODF_COLUMNS_H

#include "fields.h"
#include "sample.h"

/* What the user says of a file. Zeros leave it to the file. */
typedef struct reading_options {
  angle_unit unit;
  int angle_columns[3]; /* from 1 */
  int weight_column;    /* from 1, or NO_COLUMN */
  const char *phase;
} reading_options;

/* The lines above the rows. A number of 0 means that there was no such line. */
typedef struct heading {
  size_t names_number, last_number;
  char names[LINE_ROOM]; /* the last line that names the three angles, without a comment's mark */
  char last[LINE_ROOM];  /* the last one that is no comment */
} heading;

typedef struct layout {
  char separator;
  int least_cells, most_columns; /* of a row */
  bool guessed;                  /* the angles are taken to be the first of more than three columns */
  angle_unit unit;               /* as the names of the angles say */
} layout;

/* Whether a line names the three angles. If so, it is noted. `f` is scratch. */
bool note_names(heading *h, const char *line, size_t number, fields *f);

/* Fills the layout, and the columns of the sample, given the first row. */
bool settle_columns(const heading *h, const text_file *text, const reading_options *options, fields *f,
                    layout *l, sample *s, problem *p);

#endif
