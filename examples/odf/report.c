#include "report.h"

const format_names formats[] = {{"table", "a text table"},
                                {"ang", "EDAX .ang"},
                                {"ctf", "Oxford .ctf"},
                                {"vpsc", "a VPSC texture"},
                                {"pole-figures", "a table of pole figures"},
                                {"npy", "a saved series"},
                                {"synthetic", "brass, copper, S and cube components"}};

const char *const mean_names[MEANS][2] = {{"voigt", "Voigt"}, {"reuss", "Reuss"}, {"hill", "Hill"}};

bool has_columns(const sample *s) { return has_rows(s) && s->format != FORMAT_SYNTHETIC; }

size_t skipped_rows(const sample *s) { return s->unindexed + s->of_other_phases + s->uncounted; }

const char *unit_name(const sample *s) { return s->unit == UNIT_DEGREES ? "degrees" : "radians"; }

const char *axes_name(const crystal *c) {
  return c->axes == AXES_X_ALONG_A ? "x along a, z along c*" : "x along a*, z along c";
}
