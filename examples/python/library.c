/* The shared library that the Python package loads through ctypes: the header, and the few things that a
 * binding cannot get from its functions. It needs no header of Python's, and so serves every version. */
#define _DEFAULT_SOURCE /* for clock_gettime */

#ifdef _WIN32
#define SO3DFS_API __declspec(dllexport)
#endif
#define SO3DFS_IMPLEMENTATION
#include "so3dfs.h"

#include <signal.h>
#include <time.h>

#ifdef _MSC_VER
#define PER_THREAD __declspec(thread)
#else
#define PER_THREAD __thread
#endif

/* ==== What the header says in macros ========================================================== */

SO3DFS_API const char *so3dfs_python_version(void) { return SO3DFS_VERSION; }

#define STATUS_NAME(name, message) #name,

/* Such as "SO3DFS_ERROR_FOLD", for a status that the library has returned. */
SO3DFS_API const char *so3dfs_python_status_name(so3dfs_status status) {
  static const char *const names[] = {SO3DFSI_STATUSES(STATUS_NAME)};
  return names[status];
}

/* Structs only ever grow. So this sum tells whether the package was written for this header. */
SO3DFS_API size_t so3dfs_python_struct_bytes(void) {
  return sizeof(so3dfs_group) + sizeof(so3dfs_space) + sizeof(so3dfs_options) + sizeof(so3dfs_nsoft_info) +
         sizeof(so3dfs_fit_options) + sizeof(so3dfs_fit_report) + sizeof(so3dfs_measured_figure) +
         sizeof(so3dfs_reconstruction_options) + sizeof(so3dfs_reconstruction_report) +
         sizeof(so3dfs_figure_report);
}

/* ==== Progress ================================================================================
 * Python sees Ctrl-C only while it runs, so every call reports its progress to Python. But each report takes
 * the interpreter's lock, which a busy thread gives up only after milliseconds. So few are passed on. */

#define SECONDS_BETWEEN_REPORTS 0.05

/* The line from C to one thread of Python. so3dfs/_work.py has the other end. */
typedef struct so3dfs_python_line {
  void (*send)(void *generator, double done);
  void *generator;
  double last_report; /* when it ended, in seconds */
  bool go_on;         /* Python's answer. Whatever keeps Python from answering cancels the call. */
  bool in_use;        /* Python is answering, and may call the library meanwhile */
} so3dfs_python_line;

static PER_THREAD so3dfs_python_line *this_line;
static volatile sig_atomic_t has_hung_up;

static double seconds(void) {
#ifdef _WIN32
  return (double)clock() / CLOCKS_PER_SEC; /* there, this is the time on the wall */
#else
  struct timespec now = {0, 0};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
#endif
}

/* From now on, the calling thread reports on this line. */
SO3DFS_API void so3dfs_python_connect(so3dfs_python_line *line) { this_line = line; }

/* Python is about to exit, and to free the lines of its daemon threads, which may still be at work. */
SO3DFS_API void so3dfs_python_hang_up(void) { has_hung_up = 1; }

/* The so3dfs_progress of all calls and plans. */
SO3DFS_API bool so3dfs_python_progress(double done, void *unused) {
  (void)unused;
  so3dfs_python_line *line = has_hung_up ? NULL : this_line;
  if (!line || line->in_use || seconds() < line->last_report + SECONDS_BETWEEN_REPORTS) return true;
  line->go_on = false;
  line->in_use = true;
  line->send(line->generator, done);
  line->in_use = false;
  line->last_report = seconds();
  return line->go_on;
}
