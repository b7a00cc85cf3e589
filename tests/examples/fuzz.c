/* Feeds odf's readers seeded, damaged copies of small files. Under the sanitizers, each must be read into a
 * sample that makes sense, or be refused with a cause. Usage: fuzz RUNS SEED */
#define _POSIX_C_SOURCE 200809L /* for fmemopen */
#include "examples/odf/crystal.h"
#include "examples/odf/reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *const files[] = {
    "Title 7\r\nid;phi2 (\xB0);Phi;phi1;weight;phase\r\n1;10,5;20;30;1;Iron\r\n2;40;50;60;2,5;\"a "
    "\"\"b\"\"\"\r\n",
    "# phi1 Phi phi2 phase ci\n0.1234 1.2 3.4 0 0.5\n12.566 12.566 12.566 1 -1\n1.1 2.2 0.3 2 1\n",
    "10 20 30 1\n40 50 60 2\n70,5 80 90 3\n",
    "# TEM_PIXperUM 1\n# Phase 2\n# MaterialName \xCE\xB1-Ti\n# Symmetry 20\n# LatticeConstants 3 4 5 90 104 "
    "90\n"
    "# Phase 1\n# Symmetry 32\n# COLUMN_HEADERS: phi1, PHI, phi2, x, y, IQ, CI, Phase index\n"
    "1 2 3 0 0 9 0.5 1\n1 1 1 0 0 9 0.5 2 7\n0 0 0 0 0 9 -1 0\n",
    "Channel Text File\nPhases\t2\n1;2;3\t93;115;90\tA\t1\t2\n5;5;5\t90;90;120\tB\t7\t152\n"
    "Phase\tX\tY\tEuler1\tEuler2\tEuler3\tMAD\n1\t0\t0\t80\t25\t33\t1\n0\t0\t0\t0\t0\t0\t0\n2\t0\t0\t8\t9\t7"
    "\t1\n"};

static const char *const words[] = {"\n",
                                    "\r",
                                    "\t",
                                    " ",
                                    ",",
                                    ";",
                                    "\"",
                                    "#",
                                    ":",
                                    "(",
                                    "-1",
                                    "0",
                                    "1e999",
                                    "256",
                                    "nan",
                                    "phi1",
                                    "phase",
                                    "weight",
                                    "\xFF\xFE",
                                    "\xF0\x9F\x98",
                                    "\xED\xA0\x80",
                                    "Phases\t",
                                    "# Phase ",
                                    "\xCF\x86"};

enum { ROOM = 5 * MAX_LINE_BYTES };

static uint64_t state;

static size_t below(size_t limit) {
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (size_t)(state >> 33) % limit;
}

#define ANY(array) ((array)[below(sizeof(array) / sizeof *(array))])

/* Inserts a piece, which may lie in the data itself, so many times. */
static size_t insert(char *data, size_t size, size_t at, const char *piece, size_t length, size_t times) {
  char copy[128];
  memcpy(copy, piece, length);
  if (size + length * times > ROOM / 2) return size;
  memmove(data + at + length * times, data + at, size - at);
  for (size_t i = 0; i < length * times; i++) data[at + i] = copy[i % length];
  return size + length * times;
}

static size_t damage(char *data, size_t size) {
  const size_t at = below(size), from = below(size),
               length = 1 + below(size - from < 128 ? size - from : 128);
  const char *const word = ANY(words), *const other = ANY(files);
  switch (below(40) / 6) {
  case 0: data[at] = (char)below(256); return size;
  case 1: data[at] = (char)('0' + below(10)); return size;
  case 2: return insert(data, size, at, word, strlen(word), 1);
  case 3: return insert(data, size, at, data + from, length, 1);
  case 4: return insert(data, size, at, other + below(strlen(other) - 30), 30, 1);
  case 5:
    memmove(data + from, data + from + length, size - from - length);
    return size > length ? size - length : 1;
  default: return insert(data, size, at, word, strlen(word), below(20) ? 40 : MAX_LINE_BYTES - below(40));
  }
}

/* To UTF-16 of either order, with stray surrogates. */
static size_t widen(char *data, size_t size) {
  const size_t high = below(2);
  for (size_t i = size; i-- > 0;) {
    const char byte = data[i];
    data[2 * i + high] = (char)(below(100) ? 0 : 0xD8 + below(8));
    data[2 * i + !high] = byte;
  }
  return 2 * size - below(2);
}

static bool is_clean(const char *text) {
  char again[3 * NAME_ROOM];
  clean_text(text, again, sizeof again);
  return strcmp(text, again) == 0;
}

static bool makes_sense(const sample *s, size_t size) {
  const phase *const chosen = &s->phases[s->chosen];
  bool sound = s->count > 0 && s->count == chosen->rows &&
               2 * (s->count + s->unindexed + s->of_other_phases) <= size + 1 && s->unit != UNIT_UNKNOWN &&
               is_clean(chosen->name);
  for (size_t i = 0; i < 3 * s->count; i++)
    sound &= fabs(s->angles[i]) <= 6.3 && (!s->weights || s->weights[i / 3] >= 0);
  crystal c;
  problem p;
  pole poles[POLES];
  if (!settle_crystal(s, NULL, NULL, AXES_UNKNOWN, &c, &p)) return sound;
  list_poles(&c, poles);
  for (int i = 0; i < POLES; i++)
    sound &= hypot(hypot(poles[i].direction[0], poles[i].direction[1]), poles[i].direction[2]) > 0.5;
  return sound;
}

/* Returns whether the file was read. */
static bool try_file(char *data, size_t size, long run) {
  static const char *const paths[] = {"-", "a.ang", "a.CTF", "a.csv"};
  static const reading_options options[] = {{0},
                                            {0},
                                            {0},
                                            {.unit = UNIT_RADIANS},
                                            {.column_of = {4, 2, 9}},
                                            {.column_of = {1, 2, 3, NO_COLUMN, 5, 4}},
                                            {.phase = "1"},
                                            {.phase = "iron"}};
  static sample s;
  problem p = {0, ""};
  memset(&s, 0, sizeof s);
  FILE *const file = fmemopen(data, size, "rb");
  if (!file) abort();
  const char *const path = ANY(paths);
  const bool read = read_sample(file, path, &ANY(options), NULL, &s, &p);
  fclose(file);
  if (read ? !makes_sense(&s, size) : !*p.text || p.line > size + 1) {
    printf("run %ld was %s wrongly:\n%.*s\n", run, read ? "read" : "refused", (int)size, data);
    exit(EXIT_FAILURE);
  }
  free_sample(&s);
  return read;
}

int main(int argc, char **argv) {
  static char data[ROOM];
  if (argc != 3) return EXIT_FAILURE;
  const long runs = strtol(argv[1], NULL, 10);
  long read = 0;
  state = strtoull(argv[2], NULL, 10);
  for (long run = 0; run < runs; run++) {
    const char *const file = ANY(files);
    size_t size = strlen(file);
    memcpy(data, file, size + 1);
    for (size_t faults = below(4); faults > 0; faults--) size = damage(data, size);
    read += try_file(data, below(8) ? size : widen(data, size), run);
  }
  printf("fuzz: %ld files were read, and %ld refused\n", read, runs - read);
  return read > runs / 20 && read < runs ? EXIT_SUCCESS : EXIT_FAILURE; /* or the damage says nothing */
}
