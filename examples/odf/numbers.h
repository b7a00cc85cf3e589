/* From a field to a number. */
#ifndef ODF_NUMBERS_H
#define ODF_NUMBERS_H

#include <stdbool.h>

typedef struct numeral {
  double value; /* the double nearest to what is written */
  char mark;    /* '.' or ',', or 0 if it has neither */
  int decimals; /* the digits after that */
  bool has_degree_sign;
} numeral;

/* Reads the finite decimal number that a text starts with. Returns what follows it, or null if there is none.
 */
const char *scan_number(const char *text, bool comma_is_a_mark, numeral *n);

/* A whole field that is such a number, with a point or a comma; a degree sign may follow. */
bool parse_number(const char *text, numeral *n);
bool parse_whole(const char *text, int *whole);

/* Up to `most` finite numbers with commas between them, as a flag takes them. Returns how many; 0 for any
 * other text. */
int parse_list(const char *text, int most, double *numbers);

/* Whether a number is whole, and no larger than 1e9. */
static inline bool is_whole(double x) { return x >= -1e9 && x <= 1e9 && x == (int)x; }

#endif
