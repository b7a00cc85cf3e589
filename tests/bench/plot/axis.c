#include "axis.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_INTERVALS = 10 };

static void add_number(axis *a, double value) {
  tick *t = &a->ticks[a->count++];
  t->value = value;
  snprintf(t->label, sizeof t->label, "%g", value);
}

static void add_power_of_ten(axis *a, int exponent) {
  tick *t = &a->ticks[a->count++];
  t->value = pow(10, exponent);
  snprintf(t->label, sizeof t->label, "10<tspan dy='-6' font-size='10'>%s%d</tspan>", exponent < 0 ? "−" : "",
           abs(exponent));
}

/* The series 1, 2, 5, 10, 20, ..., which goes on below index 0 with 0.5. */
static double round_number(int index) {
  static const double digits[] = {1, 2, 5};
  const int decade = (int)floor(index / 3.0);
  return digits[index - 3 * decade] * pow(10, decade);
}

/* The index of the first round number that is at least x. */
static int round_up(double x) {
  int index = 3 * (int)floor(log10(x));
  while (round_number(index) < x) index++;
  return index;
}

axis axis_of_bandwidths(int least, int most) {
  axis a = {.linear = false};
  for (int power = (int)floor(log2(least)); power <= (int)ceil(log2(most)); power++)
    add_number(&a, ldexp(1, power));
  return a;
}

axis axis_logarithmic(double least, double most) {
  axis a = {.linear = false};
  const int first = round_up(least) - 1, last = round_up(most);
  if (last - first <= MOST_INTERVALS && least > 1e-3) {
    for (int index = first; index <= last; index++) add_number(&a, round_number(index));
    return a;
  }
  const double low = floor(log10(least)), high = ceil(log10(most));
  const int step = (int)round_number(round_up(fmax(1, (high - low) / MOST_INTERVALS)));
  for (int i = (int)floor(low / step); i <= (int)ceil(high / step); i++) add_power_of_ten(&a, i * step);
  return a;
}

axis axis_linear(double most) {
  axis a = {.linear = true};
  const double step = round_number(round_up(most / MOST_INTERVALS));
  for (int i = 0; i <= (int)ceil(most / step); i++) add_number(&a, i * step);
  return a;
}

double axis_share(const axis *a, double value) {
  const double first = a->ticks[0].value, last = a->ticks[a->count - 1].value;
  return a->linear ? (value - first) / (last - first) : (log(value) - log(first)) / (log(last) - log(first));
}
