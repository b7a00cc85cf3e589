#include "numbers.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NUMBER = 63, MOST_DIGITS = 19, MOST_EXACT_POWER = 22 };

static const double tens[MOST_EXACT_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                  1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                  1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* Appends a run of digits to *whole, which wraps around past MOST_DIGITS. Returns how many there were. */
static int append_digits(const char **text, uint64_t *whole) {
  const char *const start = *text, *next = start;
  uint64_t sum = *whole;
  for (; *next >= '0' && *next <= '9'; next++) sum = 10 * sum + (uint64_t)(*next - '0');
  *whole = sum;
  *text = next;
  return (int)(next - start);
}

static const char *skip_sign(const char *text) { return text + (*text == '+' || *text == '-'); }

/* Fortran may write D for E. */
static bool starts_exponent(char c) { return c == 'e' || c == 'E' || c == 'd' || c == 'D'; }

/* Reads a signed exponent. One of more than four digits is only known to be large. */
static bool parse_exponent(const char **text, int *exponent) {
  const bool negative = **text == '-';
  uint64_t size = 0;
  *text = skip_sign(*text);
  const int digits = append_digits(text, &size);
  *exponent = digits > 4 ? 9999 : (int)size;
  if (negative) *exponent = -*exponent;
  return digits > 0;
}

/* Clinger's fast path. A whole number up to 2^53 and a power of ten up to 10^22 are doubles, so their product
 * or quotient is rounded only once. Arithmetic with excess precision would round it twice. */
static bool scale_exactly(uint64_t whole, int power, double *value) {
  const bool rounds_once = FLT_EVAL_METHOD == 0;
  if (!rounds_once || whole > (uint64_t)1 << DBL_MANT_DIG) return false;
  if (power < -MOST_EXACT_POWER || power > MOST_EXACT_POWER) return false;
  const double exact = (double)(int64_t)whole;
  *value = power < 0 ? exact / tens[-power] : exact * tens[power];
  return true;
}

/* For longer numbers, such as numpy.savetxt writes: whole / 10^k is whole / 5^k, halved k times. Long
 * division gives two bits more than a double holds, and the last is set if anything remains. That rounds as
 * the exact quotient does. */
static bool divide_exactly(uint64_t whole, int k, double *value) {
  enum { STEP_BITS = 9 }; /* so that neither the quotient nor the remainder overflows */
  if (whole == 0 || k < 0 || k > MOST_EXACT_POWER) return false;
  const uint64_t divisor = (uint64_t)(tens[k] / (double)(1L << k));
  uint64_t quotient = whole / divisor, remainder = whole % divisor;
  int halvings = k;
  for (; quotient < (uint64_t)1 << (DBL_MANT_DIG + 1); halvings += STEP_BITS) {
    remainder <<= STEP_BITS;
    quotient = (quotient << STEP_BITS) + remainder / divisor;
    remainder %= divisor;
  }
  *value = ldexp((double)(quotient | (remainder != 0)), -halvings);
  return true;
}

/* The slow path, for any number of at most LONGEST_NUMBER bytes. */
static double by_strtod(const char *text, size_t length) {
  char plain[LONGEST_NUMBER + 1];
  for (size_t i = 0; i < length; i++) {
    plain[i] = text[i];
    if (text[i] == ',') plain[i] = '.';
    if (text[i] > '9') plain[i] = 'e';
  }
  plain[length] = '\0';
  return strtod(plain, NULL);
}

const char *scan_number(const char *text, bool comma_is_a_mark, numeral *n) {
  const char *end = skip_sign(text);
  uint64_t whole = 0;
  int exponent = 0;
  const int digits = append_digits(&end, &whole);
  char mark = 0;
  if (*end == '.' || (*end == ',' && comma_is_a_mark)) mark = *end++;
  const int decimals = append_digits(&end, &whole);
  if (decimals == 0 && (digits == 0 || mark == ',')) return NULL;
  if (starts_exponent(*end)) {
    end++;
    if (!parse_exponent(&end, &exponent)) return NULL;
  }
  if (end - text > LONGEST_NUMBER) return NULL;

  double size = 0;
  const int power = exponent - decimals;
  if (digits + decimals > MOST_DIGITS ||
      !(scale_exactly(whole, power, &size) || divide_exactly(whole, -power, &size)))
    size = fabs(by_strtod(text, (size_t)(end - text)));
  *n = (numeral){*text == '-' ? -size : size, mark, decimals, false};
  return size <= DBL_MAX ? end : NULL;
}

bool parse_number(const char *text, numeral *n) {
  const char *const end = scan_number(text, true, n);
  if (!end) return false;
  n->has_degree_sign = *end != '\0';
  return !*end || strcmp(end + (*end == ' '), "°") == 0;
}

bool parse_whole(const char *text, int *whole) {
  numeral n;
  if (!parse_number(text, &n) || !is_whole(n.value)) return false;
  *whole = (int)n.value;
  return true;
}

int parse_list(const char *text, int most, double *numbers) {
  for (int i = 0; i < most; i++) {
    char *end;
    numbers[i] = strtod(text, &end);
    if (end == text || !isfinite(numbers[i]) || (*end && *end != ',')) return 0;
    if (!*end) return i + 1;
    text = end + 1;
  }
  return 0;
}
