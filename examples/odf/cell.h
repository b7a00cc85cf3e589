/* The crystal's cell, and through it the directions of Miller indices in the crystal's x, y and z. */
#ifndef ODF_CELL_H
#define ODF_CELL_H

#include "crystal.h"
#include "miller.h"

enum { USUAL_POLES = 3 };

/* Replaces the file's cell, if the given one fits the group. Zeros for its angles mean the group's own. */
bool take_cell(crystal *c, const cell *given, problem *p);

/* Whether the crystal has a cell that fits its group. */
bool has_cell(const crystal *c);

/* A unit vector. It fails if that depends on a cell, and none fits. */
bool direction_of(const crystal *c, const miller *m, double direction[3], problem *p);

/* The plane with indices up to 3 whose normal is nearest to a unit vector. Returns the degrees between the
 * two, or 180 if no plane has a known normal. */
double nearest_plane(const crystal *c, const double direction[3], miller *plane);

/* The poles that are plotted if none are chosen. direction_of succeeds for them. */
void list_usual_poles(const crystal *c, miller poles[USUAL_POLES]);

/* The matrix that takes coordinates with x along a to those in the crystal's axes. It fails as direction_of
 * does. */
bool from_axes_along_a(const crystal *c, double matrix[9], problem *p);

#endif
