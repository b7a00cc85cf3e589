#include "sample.h"

#include "text.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

const char *role_name(const sample *s, int r) {
  static const char *const others[] = {"weight", "phase", "confidence"};
  return r < WEIGHT ? notations[s->notation].part_names[r] : others[r - WEIGHT];
}

int role_of(const sample *s, int column) {
  int r = 0;
  while (r < ROLES && s->column_of[r] != column) r++;
  return r;
}

/* Leaves the array as it was if it cannot grow. */
static void *grown(void *array, size_t count, size_t size, bool *enough) {
  void *const larger = *enough && count <= SIZE_MAX / size ? realloc(array, count * size) : NULL;
  *enough = larger != NULL;
  return larger ? larger : array;
}

bool add_row(sample *s, const double angles[3], double weight, phase *of, problem *p) {
  if (s->count == SO3DFS_MAX_NODES) return succeeded(SO3DFS_ERROR_TOO_MANY_NODES, p);
  if (s->count == s->capacity) {
    const size_t capacity = s->capacity + s->capacity / 2 + 256;
    bool enough = true;
    s->angles = grown(s->angles, capacity, 3 * sizeof *s->angles, &enough);
    s->phase_of = grown(s->phase_of, capacity, sizeof *s->phase_of, &enough);
    if (s->column_of[WEIGHT] != NO_COLUMN)
      s->weights = grown(s->weights, capacity, sizeof *s->weights, &enough);
    if (!enough) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
    s->capacity = capacity;
  }
  memcpy(s->angles + 3 * s->count, angles, 3 * sizeof *angles);
  if (s->weights) s->weights[s->count] = weight;
  s->phase_of[s->count++] = (unsigned char)(of - s->phases);
  of->rows++;
  return true;
}

bool add_intensity(measured_figure *f, const double direction[3], double intensity, problem *p) {
  if (f->count == f->capacity) {
    const size_t capacity = f->capacity + f->capacity / 2 + 256;
    bool enough = true;
    f->directions = grown(f->directions, capacity, 3 * sizeof *f->directions, &enough);
    f->intensities = grown(f->intensities, capacity, sizeof *f->intensities, &enough);
    if (!enough) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
    f->capacity = capacity;
  }
  memcpy(f->directions + 3 * f->count, direction, 3 * sizeof *direction);
  f->intensities[f->count++] = intensity;
  return true;
}

/* A note may quote the file, and be cut within a character. */
void add_note(sample *s, const char *format, ...) {
  char text[NOTE_ROOM];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  if (s->note_count < MAX_NOTES) clean_text(text, s->notes[s->note_count++], NOTE_ROOM);
}

void free_sample(sample *s) {
  free(s->angles);
  free(s->weights);
  free(s->phase_of);
  free(s->series);
  s->angles = s->weights = s->series = NULL;
  s->phase_of = NULL;
  for (int i = 0; i < s->figure_count; i++) {
    free(s->figures[i].directions);
    free(s->figures[i].intensities);
  }
  s->figure_count = 0;
}
