#include "output.h"

#include "system.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LINKS = 40, NO_DESCRIPTOR = -1 };

typedef struct pending {
  const char *name; /* as the user gave it */
  FILE *file;
  file_facts old;               /* of the file that it replaces or writes into */
  volatile sig_atomic_t exists; /* the temporary file */
  bool replaces, has_spare;
  char place[PATH_ROOM]; /* where its links lead */
  char temporary[PATH_ROOM];
  char spare[PATH_ROOM + 1]; /* a second name of the old file, while the outputs are being renamed */
} pending;

static pending outputs[OUTPUTS];
static const char *const flags[OUTPUTS] = {"--plot", "--save", "--csv", "--export"};

static bool refuse(const pending *o, problem *p) {
  return fail(p, 0, "cannot write %.200s: %s", o->name, strerror(errno));
}

static bool fail_with(int error) {
  errno = error;
  return false;
}

static void remove_temporaries(void) {
  for (int i = 0; i < OUTPUTS; i++)
    if (outputs[i].exists) remove_file(outputs[i].temporary);
}

/* ==== Names =================================================================================== */

static bool join(char *to, const char *start, int start_length, const char *rest) {
  return snprintf(to, PATH_ROOM, "%.*s%s", start_length, start, rest) < PATH_ROOM || fail_with(ENAMETOOLONG);
}

static int descriptor_named(const char *path) {
  static const char *const streams[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
  static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
  for (int i = 0; i < LENGTH(streams); i++)
    if (strcmp(path, streams[i]) == 0) return i;
  const char *const base = path + directory_length(path);
  const size_t digits = strspn(base, "0123456789");
  if (digits == 0 || digits > 9 || base[digits]) return NO_DESCRIPTOR;
  for (int i = 0; i < LENGTH(folders); i++)
    if (strncmp(path, folders[i], strlen(folders[i])) == 0) return (int)strtol(base, NULL, 10);
  return NO_DESCRIPTOR;
}

/* Sets the place to the end of a chain of links, which need not exist, or to a descriptor's name in it. */
static bool follow_links(pending *o) {
  if (!join(o->place, "", 0, o->name)) return false;
  for (int links = 0; links < MOST_LINKS; links++) {
    char target[PATH_ROOM], next[PATH_ROOM];
    if (descriptor_named(o->place) != NO_DESCRIPTOR) return true;
    bool is_relative;
    if (!read_link(o->place, target, &is_relative)) return true;
    if (!join(next, o->place, is_relative ? directory_length(o->place) : 0, target)) return false;
    memcpy(o->place, next, sizeof next);
  }
  return fail_with(ELOOP);
}

static bool facts_of_directory(const char *path, file_facts *directory) {
  char name[PATH_ROOM];
  return join(name, path, directory_length(path), ".") && facts_of_path(name, directory);
}

/* ==== What must not be written ================================================================ */

static bool is_same_file(const file_facts *a, const file_facts *b) {
  return a->device == b->device && a->number == b->number;
}

static bool is_open_as(const file_facts *file, FILE *stream) {
  file_facts opened;
  return facts_of_stream(stream, &opened) && is_same_file(file, &opened);
}

/* Two files that do not exist yet are the same if their directories and last names are. */
static bool is_same_place(const pending *a, const pending *b) {
  file_facts first, second;
  if (a->replaces || b->replaces) return a->replaces && b->replaces && is_same_file(&a->old, &b->old);
  return is_same_name(a->place, b->place) && facts_of_directory(a->place, &first) &&
         facts_of_directory(b->place, &second) && is_same_file(&first, &second);
}

/* For a regular file, or one that is still to be made. */
static bool harms_nothing(const pending *o, FILE *input, problem *p) {
  if (o->replaces && input && is_open_as(&o->old, input))
    return fail(p, 0, "%.200s is the input, and will not be overwritten", o->name);
  for (const pending *other = outputs; other < outputs + OUTPUTS; other++)
    if (other != o && other->file && is_same_place(o, other))
      return fail(p, 0, "%s and %s name the same file", flags[other - outputs], flags[o - outputs]);
  const bool is_renamed_over = o->replaces && descriptor_named(o->place) == NO_DESCRIPTOR;
  if (is_renamed_over && is_open_as(&o->old, stdout))
    return fail(p, 0, "the report goes to %.200s, and would be lost; give another name", o->name);
  if (is_renamed_over && is_open_as(&o->old, stderr))
    return fail(p, 0, "messages go to %.200s, and would be lost; give another name", o->name);
  return true;
}

static bool may_be_replaced(const pending *o) {
  file_facts directory;
  return facts_of_directory(o->place, &directory) && may_replace(o->place, &o->old, &directory);
}

/* ==== Opening ================================================================================= */

/* A copy shares the descriptor's position, so a log that it appends to is kept. */
static bool open_copy(pending *o, int descriptor) {
  for (const pending *other = outputs; other < outputs + OUTPUTS; other++)
    if (other->file && descriptor_of(other->file) == descriptor) return fail_with(EBADF);
  o->file = open_descriptor(descriptor);
  return o->file != NULL;
}

/* It gets the permissions of the file that it replaces, or those of any new file. */
static bool open_temporary(pending *o) {
  if (o->replaces && !may_be_replaced(o)) return false;
  if (!join(o->temporary, o->place, directory_length(o->place), ".odf-XXXXXX")) return false;
  hold_signals();
  o->file = open_new_file(o->temporary, o->replaces ? &o->old : NULL);
  o->exists = o->file != NULL;
  release_signals();
  return o->exists;
}

static bool open_pending(pending *o, FILE *input, problem *p) {
  if (!follow_links(o)) return refuse(o, p);
  o->replaces = facts_of_path(o->name, &o->old);
  if (!o->replaces && errno != ENOENT) return refuse(o, p);
  const bool is_special = o->replaces && !o->old.is_regular;
  if (!is_special && !harms_nothing(o, input, p)) return false;
  const int descriptor = descriptor_named(o->place);
  if (descriptor != NO_DESCRIPTOR) return open_copy(o, descriptor) || refuse(o, p);
  if (!is_special) return open_temporary(o) || refuse(o, p);
  o->file = open_file(o->name, "wb");
  return o->file || refuse(o, p);
}

FILE *open_output(output which, const char *path, FILE *input, problem *p) {
  tidy_on_signals(remove_temporaries);
  outputs[which].name = path;
  return open_pending(&outputs[which], input, p) ? outputs[which].file : NULL;
}

/* ==== Closing ================================================================================= */

static bool finish(pending *o, problem *p) {
  FILE *const file = o->file;
  if (fflush(file) != 0 || ferror(file) || (o->exists && !sync_file(file))) return refuse(o, p);
  o->file = NULL;
  return fclose(file) == 0 || refuse(o, p);
}

/* The old file keeps a second name for now, where the file system allows that. */
static bool put_in_place(pending *o, problem *p) {
  if (!o->exists) return true;
  const size_t length = strlen(o->temporary);
  memcpy(o->spare, o->temporary, length);
  memcpy(o->spare + length, "~", sizeof "~");
  o->has_spare = o->replaces && link_file(o->place, o->spare);
  return rename_file(o->temporary, o->place) || refuse(o, p);
}

/* Undoes put_in_place. If the old file cannot go back, it stays under its second name. */
static void take_back(pending *o) {
  if (o->has_spare) rename_file(o->spare, o->place);
  if (o->exists && !o->replaces) remove_file(o->place);
  o->has_spare = false;
}

bool commit_outputs(problem *p) {
  for (pending *o = outputs; o < outputs + OUTPUTS; o++)
    if (o->file && !finish(o, p)) return false;
  hold_signals();
  int placed = 0;
  while (placed < OUTPUTS && put_in_place(&outputs[placed], p)) placed++;
  for (int i = 0; i < OUTPUTS; i++) {
    if (i < placed && placed < OUTPUTS) take_back(&outputs[i]);
    if (i < placed) outputs[i].exists = false;
    if (outputs[i].has_spare) remove_file(outputs[i].spare);
  }
  release_signals();
  return placed == OUTPUTS;
}

void discard_outputs(void) {
  for (pending *o = outputs; o < outputs + OUTPUTS; o++) {
    if (o->file) fclose(o->file);
    if (o->exists) remove_file(o->temporary);
    o->file = NULL;
    o->exists = false;
  }
}
