#include "miller.h"

#include "numbers.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { LARGEST_INDEX = 999 };

static const char openings[] = "({[<", closings[] = ")}]>";
static const char *const malformed = "there must be three or four indices";

/* Indices of one digit each need nothing between them. */
static bool read_digits(const char *text, const char *end, miller *m) {
  for (; text < end; text++) {
    const bool is_negative = *text == '-';
    text += is_negative;
    if (m->count == 4 || text == end || *text < '0' || *text > '9') return false;
    m->at[m->count++] = is_negative ? '0' - *text : *text - '0';
  }
  return true;
}

/* Spaces, or one comma, stand between them. */
static bool read_numbers(const char *text, const char *end, miller *m) {
  while (text < end) {
    numeral n;
    if (m->count > 0 && *text == ',') text++;
    text = scan_number(text + strspn(text, " "), false, &n);
    if (!text || m->count == 4 || (text < end && *text != ' ' && *text != ',')) return false;
    if (n.mark || n.value != floor(n.value)) m->kind = CARTESIAN;
    m->at[m->count++] = n.value + 0.0; /* not -0 */
    text += strspn(text, " ");
  }
  return true;
}

static const char *read_indices(const char *text, const char *end, char bracket, miller *m) {
  *m = (miller){.kind = bracket == '(' || bracket == '{' ? PLANE : DIRECTION, .bracket = bracket};
  const bool is_compact = text + strcspn(text, " ,") >= end;
  if (!(is_compact ? read_digits : read_numbers)(text, end, m) || m->count < 3) return malformed;
  double largest = 0;
  for (int i = 0; i < m->count; i++) largest = fmax(largest, fabs(m->at[i]));
  if (largest == 0) return "the indices are all zero";
  if (largest > LARGEST_INDEX) return "an index is beyond 999";
  if (m->count == 4 && m->kind == CARTESIAN) return "four indices must be whole numbers";
  if (m->count == 4 && m->at[0] + m->at[1] + m->at[2] != 0)
    return "the first three of four indices must sum to 0";
  return NULL;
}

const char *scan_miller(const char **text, miller *m) {
  const char *const start = *text, *const opening = *start ? strchr(openings, *start) : NULL;
  const char *const end = opening ? strchr(start, closings[opening - openings]) : NULL;
  if (!end) return "the indices must stand in brackets";
  *text = end + 1;
  return read_indices(start + 1, end, *start, m);
}

const char *parse_miller(const char *text, char usual, miller *m) {
  if (!*text || !strchr(openings, *text)) return read_indices(text, text + strlen(text), usual, m);
  const char *const fault = scan_miller(&text, m);
  return fault || !*text ? fault : malformed;
}

/* The third axis of four is -a - b. So [u v t w] is (u - t) a + (v - t) b + w c, and a plane's third index
 * says nothing new. */
void three_indices(const miller *m, double three[3]) {
  const double t = m->count == 4 && m->kind == DIRECTION ? m->at[2] : 0;
  three[0] = m->at[0] - t;
  three[1] = m->at[1] - t;
  three[2] = m->at[m->count - 1];
}

void name_miller(const miller *m, char name[MILLER_ROOM]) {
  bool is_compact = m->kind != CARTESIAN;
  for (int i = 0; i < m->count; i++) is_compact &= fabs(m->at[i]) < 10;
  const int decimals = m->kind == CARTESIAN ? 4 : 0;
  int length = snprintf(name, MILLER_ROOM, "%c", m->bracket);
  for (int i = 0; i < m->count; i++)
    length += snprintf(name + length, (size_t)(MILLER_ROOM - length), "%s%.*f",
                       i > 0 && !is_compact ? " " : "", decimals, m->at[i]);
  snprintf(name + length, (size_t)(MILLER_ROOM - length), "%c",
           closings[strchr(openings, m->bracket) - openings]);
}
