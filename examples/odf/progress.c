#include "progress.h"

static struct {
  const char *name;
  double next_time; /* at which the line may be drawn; 0 before the first step */
  double file_bytes;
  bool drawn;
} state;

static void draw(double amount, const char *unit) {
  if (seconds() < state.next_time) return;
  state.next_time = seconds() + 0.1;
  if (!is_terminal(stderr)) return;
  fprintf(stderr, "\r%-12s %6.0f %-2s", state.name, amount, unit);
  state.drawn = true;
}

static bool show_share(double done, void *data) {
  (void)data;
  draw(100 * done, "%");
  return true;
}

so3dfs_options begin_step(const char *name) {
  if (state.next_time == 0) state.next_time = seconds() + 0.5;
  state.name = name;
  draw(0, "%");
  return (so3dfs_options){.progress = show_share};
}

void begin_reading(FILE *file) {
  file_facts facts;
  state.file_bytes = facts_of_stream(file, &facts) && facts.is_regular ? facts.bytes : 0;
  begin_step("reading");
}

void show_bytes_read(double bytes) {
  if (state.file_bytes > 0)
    draw(100 * bytes / state.file_bytes, "%");
  else
    draw(bytes / 1e6, "MB");
}

void end_progress(void) {
  if (state.drawn) fprintf(stderr, "\r%22s\r", "");
  state.drawn = false;
}
