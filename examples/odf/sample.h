/* What reading gives: the orientations of one phase, a series, or pole figures; and all that was assumed on
 * the way. */
#ifndef ODF_SAMPLE_H
#define ODF_SAMPLE_H

#include "miller.h"
#include "rotations.h"

enum { MAX_PHASES = 255, MAX_TOOL_BANDWIDTH = 512, NAME_ROOM = 80, NO_COLUMN = -1 };
enum { MAX_NOTES = 12, NOTE_ROOM = 240 };
enum { MAX_FIGURES = 64, MAX_SUPERPOSED = 8 };

typedef enum file_format {
  FORMAT_TABLE,
  FORMAT_ANG,
  FORMAT_CTF,
  FORMAT_VPSC,
  FORMAT_POLE_FIGURES,
  FORMAT_NPY,
  FORMAT_SYNTHETIC
} file_format;

typedef enum angle_unit { UNIT_UNKNOWN, UNIT_DEGREES, UNIT_RADIANS } angle_unit;

/* Where the crystal's Cartesian axes lie in its cell. */
typedef enum crystal_axes {
  AXES_UNKNOWN,
  AXES_X_ALONG_A,     /* and z along c*, as EDAX has it */
  AXES_X_ALONG_A_STAR /* and z along c, as Oxford has it */
} crystal_axes;

/* What a weight is: the volume that its row stands for, or the value of a density there. */
typedef enum weight_kind { WEIGHTS_UNSTATED, WEIGHTS_VOLUMES, WEIGHTS_DENSITIES } weight_kind;

/* What a column can be. The first MOST_PARTS roles are the parts of a rotation. */
typedef enum role { PHI1, PHI, PHI2, WEIGHT = MOST_PARTS, PHASE, CONFIDENCE, ROLES } role;

/* Zeros where it is unknown. */
typedef struct cell {
  double lengths[3]; /* a, b, c */
  double angles[3];  /* alpha, beta, gamma, in degrees */
} cell;

typedef struct phase {
  int number;
  char name[NAME_ROOM];     /* may be empty */
  char symmetry[NAME_ROOM]; /* its point group; a code that is none, as it stands; or empty */
  cell cell;
  bool declared; /* by the header */
  size_t rows;
  size_t blank_rows; /* besides those: rows of zeros in an .ang, which may not have been measured */
} phase;

typedef struct measured_figure {
  char name[NAME_ROOM];
  size_t pole_count; /* several if reflections coincide */
  miller poles[MAX_SUPERPOSED];
  double shares[MAX_SUPERPOSED];
  size_t count, capacity;
  double *directions, *intensities; /* a unit vector of the specimen for each intensity */
} measured_figure;

typedef struct sample {
  file_format format;
  size_t first_line;
  int columns, column_of[ROLES]; /* from 0 */
  notation notation;
  rotation_sense sense;
  angle_unit unit;
  const char *unit_reason;
  int step, steps; /* of a VPSC file, from 1 */

  /* As the file states them, if it does. */
  char specimen[NAME_ROOM];
  crystal_axes axes;

  /* One more than the limit, for the phase 0 of unindexed points. */
  phase phases[MAX_PHASES + 1];
  int phase_count, chosen;
  bool zero_is_a_phase; /* even beside others */
  size_t unindexed, of_other_phases;
  size_t uncounted; /* rows beyond the count that a VPSC file announces */
  size_t comments;  /* lines of them among the rows */

  size_t count;
  double *angles;          /* as the file has them while it is read, and then Bunge's in radians */
  double *weights;         /* null if there are none */
  bool has_values;         /* the weights are those of a density, so a few may be negative */
  bool may_hide_values;    /* nothing was said of weights, and a table has unused columns */
  bool weighs_cells;       /* the weights have been multiplied by the volumes of a grid's cells */
  unsigned char *phase_of; /* each row's index in `phases`, until one is chosen */
  size_t capacity;

  /* In place of rows: the coefficients of a density, as a full array. */
  double *series;
  int series_bandwidth;

  /* Or pole figures. The count is then that of the table's rows. */
  measured_figure figures[MAX_FIGURES];
  int figure_count;

  /* Choices that the user should know of, each with the flag that changes it. */
  char notes[MAX_NOTES][NOTE_ROOM];
  int note_count;
} sample;

/* Whether it has orientations. */
static inline bool has_rows(const sample *s) { return !s->series && s->figure_count == 0; }

const char *role_name(const sample *s, int r);

/* The role of a column, or ROLES if it is unused. */
int role_of(const sample *s, int column);

bool add_row(sample *s, const double angles[3], double weight, phase *of, problem *p);
bool add_intensity(measured_figure *f, const double direction[3], double intensity, problem *p);

/* In printf's format. */
PRINTF_LIKE(2) void add_note(sample *s, const char *format, ...);

void free_sample(sample *s);

#endif
