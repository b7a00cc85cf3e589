#include "figure_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NUMBERS = 3 + MOST_FIGURES, PER_POLE = 4 };

/* Returns how many numbers a text starts with. */
static size_t parse_numbers(const char *text, double numbers[MOST_NUMBERS]) {
  for (size_t count = 0; count < MOST_NUMBERS; count++) {
    char *end;
    text += strspn(text, " ,;()");
    numbers[count] = strtod(text, &end);
    if (end == text) return count;
    text = end;
  }
  return MOST_NUMBERS;
}

void add_figure(figure_file *file, size_t pole_count, const double *poles_and_shares) {
  const size_t i = file->count++;
  for (size_t p = 0; p < pole_count; p++) {
    memcpy(file->poles[i] + 3 * p, poles_and_shares + PER_POLE * p, 3 * sizeof(double));
    file->shares[i][p] = poles_and_shares[PER_POLE * p + 3];
  }
  file->figures[i] = (so3dfs_measured_figure){
      pole_count, file->poles[i], file->shares[i], 0, file->directions, file->intensities[i], NULL};
}

static void add_row(figure_file *file, size_t row, const double *numbers) {
  memcpy(file->directions + 3 * row, numbers, 3 * sizeof *numbers);
  for (size_t i = 0; i < file->count; i++) {
    file->intensities[i][row] = numbers[3 + i];
    file->figures[i].count = row + 1;
  }
}

bool read_figure_file(const char *path, figure_file *file) {
  FILE *stream = fopen(path, "r");
  if (!stream) return false;
  char line[1024];
  double numbers[MOST_NUMBERS] = {0};
  size_t rows = 0;
  file->count = 0;
  while (fgets(line, sizeof line, stream)) {
    const char *poles = strncmp(line, "# I", 3) == 0 ? strchr(line, '(') : NULL;
    const size_t count = parse_numbers(poles ? poles : line, numbers);
    if (poles && file->count < MOST_FIGURES) add_figure(file, count / PER_POLE, numbers);
    if (!poles && count == 3 + file->count && rows < MOST_DIRECTIONS) add_row(file, rows++, numbers);
  }
  fclose(stream);
  return file->count > 0 && rows > 0;
}
