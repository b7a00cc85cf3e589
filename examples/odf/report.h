/* The report on standard output, for people or as JSON. */
#ifndef ODF_REPORT_H
#define ODF_REPORT_H

#include "answers.h"
#include "check.h"
#include "command.h"

typedef struct report {
  const char *source; /* clean text */
  const command *command;
  const sample *sample;
  const crystal *crystal;
  const texture *texture;
  const answers *answers;
  const check *check; /* null without --check */
} report;

void print_report(const report *r);
void print_json(const report *r);

/* ==== What both forms share =================================================================== */

enum { NEAR_DEGREES = 10 }; /* a plane is named if it is that near to the peak of an inverse pole figure */

typedef struct format_names {
  const char *name, *title; /* for JSON, and for people */
} format_names;

extern const format_names formats[];
extern const char *const mean_names[MEANS][2]; /* likewise */

bool has_columns(const sample *s);
size_t skipped_rows(const sample *s);
const char *unit_name(const sample *s);
const char *axes_name(const crystal *c);

#endif
