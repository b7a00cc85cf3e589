/* The phases of a sample: their list, their symmetries, and the choice of one. */
#ifndef ODF_PHASES_H
#define ODF_PHASES_H

#include "fields.h"
#include "sample.h"

enum { UNINDEXED_BYTE = 255 }; /* -1, as programs write it that keep the phase in a byte */

/* The phase with a number, or null. */
phase *find_phase(sample *s, int number);

/* The same, but one that is new is added. Null past the limit. */
phase *phase_numbered(sample *s, int number, size_t line, problem *p);

/* The same by name. A new one takes the next number from 1. */
phase *phase_named(sample *s, const char *name, size_t line, problem *p);

int count_declared_phases(const sample *s);

void set_symmetry(phase *of, const char *group);

/* From three fields. If they are not the lengths or the angles of a cell, the phase has none. */
void set_cell_lengths(phase *of, const fields *f, int first);
void set_cell_angles(phase *of, const fields *f, int first);

/* Lets the cell say which is the two-fold axis of a monoclinic phase. */
void settle_monoclinic_axis(phase *of);

/* Whether phase 0 marks unindexed points. */
bool zero_is_unindexed(const sample *s);

/* Keeps the rows of one phase: that with the wanted number or name, or with null the largest. */
bool choose_phase(sample *s, const char *wanted, problem *p);

#endif
