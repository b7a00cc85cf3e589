/* All that the tool asks of the operating system beyond ISO C, once for POSIX and once for Windows. Paths
 * are UTF-8 on Windows too, so other files open them through here. What fails sets errno. */
#ifndef ODF_SYSTEM_H
#define ODF_SYSTEM_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* ==== The process ============================================================================= */

/* Comes first in main. It makes the arguments and the console UTF-8, and the standard streams binary. */
bool start_process(int *argc, char ***argv);

/* By a clock that only runs forward. */
double seconds(void);

/* In bytes; not positive if it is unknown. */
double physical_memory(void);

bool is_terminal(FILE *file);

/* Has `tidy` called when a signal, or its like on Windows, ends the program. It may only remove files. */
void tidy_on_signals(void (*tidy)(void));

/* A signal that comes between these two waits for the second. */
void hold_signals(void);
void release_signals(void);

/* ==== Paths =================================================================================== */

enum { PATH_ROOM = 4096 };

/* The length of a path's directory, with its last slash. */
int directory_length(const char *path);

/* Whether the last names of two paths would be one file, if they were in one directory. */
bool is_same_name(const char *a, const char *b);

/* False if the path is no link. If `*is_relative`, the target starts from the link's directory. */
bool read_link(const char *path, char target[PATH_ROOM], bool *is_relative);

/* ==== Files =================================================================================== */

typedef struct file_facts {
  uint64_t device, number; /* together they tell one file from all others */
  bool is_regular;
  double bytes;
  unsigned mode, owner; /* 0 on Windows */
} file_facts;

/* These follow links, and take directories too. */
bool facts_of_path(const char *path, file_facts *facts);
bool facts_of_stream(FILE *file, file_facts *facts);

/* As fopen. */
FILE *open_file(const char *path, const char *mode);

int descriptor_of(FILE *file);

/* A stream that writes to a copy of an open descriptor. */
FILE *open_descriptor(int descriptor);

/* Makes a new file to write, and puts its own letters for the XXXXXX that end the path. It gets the
 * permissions of `like`, or with null those of any new file. */
FILE *open_new_file(char *path, const file_facts *like);

/* Whether the file may be written, and another renamed over it. */
bool may_replace(const char *path, const file_facts *file, const file_facts *directory);

/* Waits until a flushed stream is on the disk. */
bool sync_file(FILE *file);

/* It replaces any file at `to`. */
bool rename_file(const char *from, const char *to);

/* Gives a file a second name. */
bool link_file(const char *path, const char *second);

void remove_file(const char *path);

#endif
