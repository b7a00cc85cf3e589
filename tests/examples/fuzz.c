/* Feeds odf's readers seeded, damaged copies of small files. Under the sanitizers, each must be read into a
 * sample that makes sense, or be refused with a cause. Usage: fuzz RUNS SEED */
#define _POSIX_C_SOURCE 200809L /* for fmemopen */
#include "examples/odf/cell.h"
#include "examples/odf/npy.h"
#include "examples/odf/reader.h"
#include "examples/odf/values.h"
#include "examples/odf/vectors.h"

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
    "\t1\n",
    "Channel Text File\nZCells\t2\nPhases\t1\n4;4;4\t90;90;90\t\tA\t0\t225\nPhase\tEuler1\tEuler2\tEuler3\n"
    "1\t0.701\t0.621\t0.328\n1\tNaN\tNaN\tNaN\n",
    "# Phase 1\n# Symmetry 112\n# LatticeConstants 3 3 5 90 90 90\n# NumberFamilies 0\n# Phase 2\n# Symmetry "
    "131\n"
    "# NumberFamilies 0\n1 2 3 0 0 9 0.5 0.7 0\n0 0 0 0 0 0 0 0.5 1\n1 1 1 0 0 9 0.5 0.7 1\n0 0 0 0 0 0 0 "
    "0.5 255\n",
    "STRAIN 1\n1 1 1\n0 90 0\nK 2\n10 20 30 0.5\n40 50 60 0.5\nSTRAIN 2\n1 1 1\n0 90 0\nR 1\n10 20 30 1 7 "
    "7\n",
    "# Column 1: grain\n# Column 2-4: mean (phi1, PHI, phi2) in degrees, anti-grains\n# Column 5: area\n"
    "# Column 6: phase\n#  1 - Iron\n1 10 20 30 5 1\n2 360 360 360 5 1\n3 40 50 60 7 Iron alpha\n",
    "% MTEX ODF\n% crystal symmetry: \"Ore (321, X||a*)\"\n% specimen symmetry: \"mmm\"\n% phi1 Phi phi2 "
    "value\n"
    "10 20 30 2\n40 50 60 -0.01\n",
    "id,AvgEuler_0,AvgEuler_1,AvgEuler_2,Volumes\n1,0.701,0.621,0.328,5\n2,,,,0\n",
    "1_pos 2_pos qw qx qy qz\n1 1 0.5 0.5 0.5 0.5\n2 1 0.8 0.6 0 0\n3 1 0 0 0 0\n",
    "0 0 1 1 0 0 0 1 0\n1 0 0 0 0.28 -0.96 0 0.96 0.28\n",
    "0.362 -0.068 0.565\n0.322 0.054 -12.541\n",
    "Sheet\npolar;azimuth;{111};(2 0 0)0,3+[1 0 -1 1]0,7\ndeg;deg;;\n0;0;1,5;2\n45;90;;3\n80;355;-0,01;nan\n",
    "# A: (0.6 0.0 0.8) 0.3; <11-20> 0.7\n,x,y,z,A,inverse Z,{10-11}\n1,0,0,1,5,1,2\n2,1,-1,0,7.25,1,\n"};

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
                                    "value",
                                    "B 2\n",
                                    "# Column 3-",
                                    "360",
                                    "weight",
                                    "\xFF\xFE",
                                    "\xF0\x9F\x98",
                                    "\xED\xA0\x80",
                                    "Phases\t",
                                    "# Phase ",
                                    "\xCF\x86",
                                    "{",
                                    "}",
                                    "+",
                                    "{1-10}",
                                    "polar",
                                    "azimuth"};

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
  char again[3 * NOTE_ROOM];
  clean_text(text, again, sizeof again);
  return strcmp(text, again) == 0;
}

static bool series_makes_sense(const sample *s, size_t size) {
  const so3dfs_space space = {.bandwidth = s->series_bandwidth};
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  bool sound = s->count == 0 && doubles > 0 && doubles * sizeof(double) < size;
  for (size_t i = 0; sound && i < doubles; i++) sound = isfinite(s->series[i]);
  return sound;
}

/* Kocks' and Roe's angles, and inverses, leave the range of a turn by up to three quarters of one. */
static bool rows_make_sense(const sample *s, size_t size) {
  const bool is_shifted = s->notation == KOCKS || s->notation == ROE || s->sense == SPECIMEN_TO_CRYSTAL;
  const double largest = is_shifted ? 6.3 + 1.5 * PI : 6.3;
  bool sound = s->count > 0 && s->count == s->phases[s->chosen].rows && s->unit != UNIT_UNKNOWN &&
               2 * (s->count + s->unindexed + s->of_other_phases + s->uncounted) <= size + 1;
  for (size_t i = 0; i < 3 * s->count; i++) sound &= fabs(s->angles[i]) <= largest;
  for (size_t m = 0; s->weights && m < s->count; m++) sound &= s->has_values || s->weights[m] >= 0;
  return sound;
}

static bool is_unit(const double *v) { return fabs(dot(v, v) - 1) < 1e-9; }

/* Every pole suits a hexagonal crystal with a cell. */
static bool figures_make_sense(const sample *s, size_t size) {
  const crystal hexagonal = {
      .axes = AXES_X_ALONG_A, .group = {SO3DFS_DIHEDRAL, 6, 0}, .cell = {{3, 3, 5}, {90, 90, 120}}};
  bool sound = s->count > 0 && 4 * s->count <= size;
  for (const measured_figure *f = s->figures; f < s->figures + s->figure_count; f++) {
    sound &= f->count > 0 && f->count <= s->count && f->pole_count > 0 && is_clean(f->name);
    for (size_t j = 0; j < f->pole_count; j++) {
      double pole[3];
      problem p;
      sound &= f->shares[j] > 0 && direction_of(&hexagonal, &f->poles[j], pole, &p) && is_unit(pole);
    }
    for (size_t m = 0; m < f->count; m++)
      sound &= is_unit(f->directions + 3 * m) && f->intensities[m] >= 0 && isfinite(f->intensities[m]);
  }
  return sound;
}

static bool makes_sense(sample *s, const reading_options *options, size_t size) {
  bool sound = (s->series ? series_makes_sense : has_rows(s) ? rows_make_sense : figures_make_sense)(s, size);
  crystal c;
  problem p;
  miller poles[USUAL_POLES];
  sound &= is_clean(s->phases[s->chosen].name);
  if (!settle_crystal(s, NULL, NULL, AXES_UNKNOWN, &c, &p)) return sound;
  list_usual_poles(&c, poles);
  for (int i = 0; i < USUAL_POLES; i++) {
    double pole[3];
    sound &= direction_of(&c, &poles[i], pole, &p) && is_unit(pole);
  }
  if (!weigh_values(s, &c, options->weights, &p)) return sound;
  for (size_t m = 0; s->weights && m < s->count; m++) sound &= !isnan(s->weights[m]);
  for (int i = 0; i < s->note_count; i++) sound &= is_clean(s->notes[i]);
  return sound;
}

/* How often each format was read, then each notation, and then a grid. */
enum { FIRST_NOTATION = FORMAT_NPY + 1, GRID = FIRST_NOTATION + NOTATIONS, KINDS };
static long read_as[KINDS];

/* Returns whether the file was read. */
static bool try_file(char *data, size_t size, long run) {
  static const char *const paths[] = {"-", "a.ang", "a.CTF", "a.csv", "a.ori"};
  static const reading_options options[] = {{0},
                                            {0},
                                            {0},
                                            {.unit = UNIT_RADIANS},
                                            {.column_of = {4, 2, 9}},
                                            {.column_of = {1, 2, 3, [WEIGHT] = NO_COLUMN, 5, 4}},
                                            {.notation = BUNGE, .sense = SPECIMEN_TO_CRYSTAL},
                                            {.notation = WXYZ},
                                            {.notation = XYZW, .column_of = {4, 5, 6, 3}},
                                            {.notation = MATRIX},
                                            {.notation = RODRIGUES},
                                            {.weights = WEIGHTS_DENSITIES},
                                            {.numbering = PHASES_FROM_0},
                                            {.step = 1},
                                            {0},
                                            {0},
                                            {.phase = "1"},
                                            {.phase = "iron"}};
  static sample s;
  problem p = {0, ""};
  memset(&s, 0, sizeof s);
  FILE *const file = fmemopen(data, size, "rb");
  if (!file) abort();
  const char *const path = ANY(paths);
  const reading_options *const chosen = &ANY(options);
  const bool read = read_sample(file, path, chosen, NULL, &s, &p);
  fclose(file);
  if (read ? !makes_sense(&s, chosen, size) : !*p.text || p.line > size + 1) {
    printf("run %ld was %s wrongly:\n%.*s\n", run, read ? "read" : "refused", (int)size, data);
    exit(EXIT_FAILURE);
  }
  read_as[s.format] += read;
  read_as[FIRST_NOTATION + s.notation] += read;
  read_as[GRID] += s.weighs_cells;
  free_sample(&s);
  return read;
}

/* A file from the list, or one of two that are written here: a density on a grid, and a saved series. */
static size_t draw_file(char *data) {
  static const double series[20] = {1, 0, [10] = 0.5};
  FILE *const file = fmemopen(data, ROOM, "wb");
  if (!file) abort();
  const size_t kind = below(LENGTH(files) + 2);
  if (kind == 0) {
    write_npy(file, series, LENGTH(series));
  } else if (kind == 1) {
    fputs("phi1 Phi phi2 value\n", file);
    for (int i = 0; i < 36; i++) fprintf(file, "%d %d %d 1\n", i % 3 * 120, i / 9 * 60, i / 3 % 3 * 120);
  } else {
    fputs(files[kind - 2], file);
  }
  const long size = ftell(file);
  fclose(file);
  return (size_t)size;
}

int main(int argc, char **argv) {
  static char data[ROOM];
  if (argc != 3) return EXIT_FAILURE;
  const long runs = strtol(argv[1], NULL, 10);
  long read = 0;
  state = strtoull(argv[2], NULL, 10);
  for (long run = 0; run < runs; run++) {
    size_t size = draw_file(data);
    for (size_t faults = below(4); faults > 0; faults--) size = damage(data, size);
    read += try_file(data, below(8) ? size : widen(data, size), run);
  }
  printf("fuzz: %ld files were read, and %ld refused\n", read, runs - read);
  for (int kind = 0; kind < KINDS; kind++)
    if (read_as[kind] == 0) {
      printf("fuzz: no file of kind %d was read, so the runs are too few\n", kind);
      return EXIT_FAILURE;
    }
  return read > runs / 20 && read < runs ? EXIT_SUCCESS : EXIT_FAILURE; /* or the damage says nothing */
}
