#define _XOPEN_SOURCE 700
#define _DARWIN_C_SOURCE /* or macOS hides the size of its memory */
#include "system.h"

#include "common.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#ifndef _WIN32

/* ==== POSIX: the process ====================================================================== */

#include <signal.h>
#include <strings.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

bool start_process(int *argc, char ***argv) { /* NOLINT(readability-non-const-parameter): Windows writes */
  (void)argc, (void)argv;
  return true;
}

double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double physical_memory(void) {
#ifdef _SC_PHYS_PAGES
  return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
#else
  return 0;
#endif
}

bool is_terminal(FILE *file) { return isatty(fileno(file)); }

static void (*tidy_up)(void);
static volatile sig_atomic_t holding, held_signal;

/* The handler is reset on entry, so the signal then takes its usual course. */
static void tidy_and_end(int number) {
  if (holding) {
    held_signal = number;
    return;
  }
  tidy_up();
  raise(number);
}

static void catch_signal(int number) {
  struct sigaction action = {.sa_flags = (int)SA_RESETHAND}, before;
  action.sa_handler = tidy_and_end;
  sigemptyset(&action.sa_mask);
  if (sigaction(number, NULL, &before) == 0 && before.sa_handler == SIG_DFL) sigaction(number, &action, NULL);
}

/* All that end a program, and that a user, a scheduler or a limit may send. */
void tidy_on_signals(void (*tidy)(void)) {
  static const int numbers[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM,   SIGPIPE, SIGXCPU, SIGALRM,
                                SIGUSR1, SIGUSR2, SIGPROF, SIGVTALRM, SIGABRT, SIGSEGV, SIGBUS};
  tidy_up = tidy;
  for (int i = 0; i < LENGTH(numbers); i++) catch_signal(numbers[i]);
  signal(SIGXFSZ, SIG_IGN); /* past a limit on file sizes, the write then fails */
}

/* A mask would not do, as any thread may take the signal. */
void hold_signals(void) { holding = true; }

void release_signals(void) {
  holding = false;
  if (!held_signal) return;
  catch_signal(held_signal);
  raise(held_signal);
}

/* ==== POSIX: paths and files ================================================================== */

int directory_length(const char *path) {
  const char *const slash = strrchr(path, '/');
  return slash ? (int)(slash + 1 - path) : 0;
}

bool is_same_name(const char *a, const char *b) {
#ifdef __APPLE__
  return strcasecmp(a + directory_length(a), b + directory_length(b)) == 0;
#else
  return strcmp(a + directory_length(a), b + directory_length(b)) == 0;
#endif
}

bool read_link(const char *path, char target[PATH_ROOM], bool *is_relative) {
  const ssize_t length = readlink(path, target, PATH_ROOM - 1);
  if (length < 0) return false;
  target[length] = '\0';
  *is_relative = *target != '/';
  return true;
}

static bool take_facts(const struct stat *s, file_facts *facts) {
  *facts = (file_facts){.device = (uint64_t)s->st_dev,
                        .number = s->st_ino,
                        .is_regular = S_ISREG(s->st_mode),
                        .bytes = (double)s->st_size,
                        .mode = s->st_mode,
                        .owner = s->st_uid};
  return true;
}

bool facts_of_path(const char *path, file_facts *facts) {
  struct stat status;
  return stat(path, &status) == 0 && take_facts(&status, facts);
}

bool facts_of_stream(FILE *file, file_facts *facts) {
  struct stat status;
  return fstat(fileno(file), &status) == 0 && take_facts(&status, facts);
}

FILE *open_file(const char *path, const char *mode) { return fopen(path, mode); }

static FILE *adopt(int descriptor) {
  if (descriptor < 0) return NULL;
  FILE *const file = fdopen(descriptor, "wb");
  if (!file) close(descriptor);
  return file;
}

int descriptor_of(FILE *file) { return fileno(file); }

FILE *open_descriptor(int descriptor) {
  if ((fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY) return adopt(dup(descriptor));
  errno = EBADF;
  return NULL;
}

FILE *open_new_file(char *path, const file_facts *like) {
  const mode_t mask = umask(0);
  umask(mask);
  const int descriptor = mkstemp(path);
  if (descriptor < 0) return NULL;
  fchmod(descriptor, (mode_t)(like ? like->mode & 0777 : 0666 & ~mask));
  FILE *const file = adopt(descriptor);
  if (!file) unlink(path);
  return file;
}

/* In a sticky directory, such as /tmp, only its owner and the file's may rename over a file. */
bool may_replace(const char *path, const file_facts *file, const file_facts *directory) {
  if (access(path, W_OK) != 0) return false;
  const uid_t user = geteuid();
  if (user == 0 || user == file->owner || user == directory->owner || !(directory->mode & S_ISVTX))
    return true;
  errno = EPERM;
  return false;
}

bool sync_file(FILE *file) { return fsync(fileno(file)) == 0; }

bool rename_file(const char *from, const char *to) { return rename(from, to) == 0; }

bool link_file(const char *path, const char *second) { return link(path, second) == 0; }

void remove_file(const char *path) { unlink(path); }

#else

/* ==== Windows: the process ==================================================================== */

#include <io.h>
#include <wchar.h>
#include <windows.h>

#ifdef _MSC_VER
#pragma comment(lib, "shell32")
#endif

/* Whether a call of Windows succeeded. If not, sets errno. */
static bool worked(bool result) {
  if (result) return true;
  switch (GetLastError()) {
  case ERROR_FILE_NOT_FOUND:
  case ERROR_PATH_NOT_FOUND: errno = ENOENT; break;
  case ERROR_FILE_EXISTS: errno = EEXIST; break;
  case ERROR_ACCESS_DENIED:
  case ERROR_WRITE_PROTECT:
  case ERROR_SHARING_VIOLATION: errno = EACCES; break;
  case ERROR_DISK_FULL: errno = ENOSPC; break;
  case ERROR_INSUFFICIENT_BUFFER:
  case ERROR_FILENAME_EXCED_RANGE: errno = ENAMETOOLONG; break;
  default: errno = EINVAL;
  }
  return false;
}

/* Returns the bytes that it takes, or 0 on failure. With no room, it only counts. */
static int narrow(const wchar_t *wide, char *text, int room) {
  return WideCharToMultiByte(CP_UTF8, 0, wide, -1, text, room, NULL, NULL);
}

/* Those that main gets have lost all letters outside the local code page. These last until the end. */
static bool read_arguments(int *argc, char ***argv) {
  wchar_t **const wide = CommandLineToArgvW(GetCommandLineW(), argc);
  if (!worked(wide)) return false;
  int room = 0;
  for (int i = 0; i < *argc; i++) room += narrow(wide[i], NULL, 0);
  *argv = calloc(((size_t)*argc + 1) * sizeof **argv + (size_t)room, 1); /* the pointers, then the texts */
  for (int i = 0, used = 0; *argv && i < *argc; i++) {
    (*argv)[i] = (char *)(*argv + *argc + 1) + used;
    used += narrow(wide[i], (*argv)[i], room - used);
  }
  LocalFree(wide);
  return *argv != NULL;
}

static void (*tidy_up)(void);
static SRWLOCK holding = SRWLOCK_INIT;
static UINT code_page; /* of the console, which outlives the program */

static void restore_console(void) {
  fflush(stdout);
  fflush(stderr);
  SetConsoleOutputCP(code_page);
}

/* It runs in a thread of its own, at Ctrl-C or when the console closes. It keeps the lock, so that no file is
 * made or renamed before the next handler ends the program. */
static BOOL WINAPI tidy_and_end(DWORD event) {
  (void)event;
  AcquireSRWLockExclusive(&holding);
  if (tidy_up) tidy_up();
  SetConsoleOutputCP(code_page);
  return FALSE;
}

bool start_process(int *argc, char ***argv) {
  FILE *const streams[] = {stdin, stdout, stderr};
  for (int i = 0; i < LENGTH(streams); i++)
    if (_fileno(streams[i]) >= 0) _setmode(_fileno(streams[i]), _O_BINARY);
  code_page = GetConsoleOutputCP();
  if (SetConsoleOutputCP(CP_UTF8)) atexit(restore_console);
  SetConsoleCtrlHandler(tidy_and_end, TRUE);
  return read_arguments(argc, argv);
}

double seconds(void) {
  LARGE_INTEGER ticks, rate;
  QueryPerformanceCounter(&ticks);
  QueryPerformanceFrequency(&rate);
  return (double)ticks.QuadPart / (double)rate.QuadPart;
}

double physical_memory(void) {
  MEMORYSTATUSEX status = {.dwLength = sizeof status};
  return GlobalMemoryStatusEx(&status) ? (double)status.ullTotalPhys : 0;
}

static HANDLE handle_of(FILE *file) {
  return _fileno(file) < 0 ? INVALID_HANDLE_VALUE : (HANDLE)_get_osfhandle(_fileno(file));
}

bool is_terminal(FILE *file) {
  DWORD mode;
  return GetConsoleMode(handle_of(file), &mode);
}

void tidy_on_signals(void (*tidy)(void)) { tidy_up = tidy; }

void hold_signals(void) { AcquireSRWLockExclusive(&holding); }

void release_signals(void) { ReleaseSRWLockExclusive(&holding); }

/* ==== Windows: paths ========================================================================== */

typedef struct wide_path {
  wchar_t text[PATH_ROOM + 8]; /* with room for the longest prefix */
} wide_path;

/* The absolute path in UTF-16. The prefix \\?\ lifts the limit of 260 letters. */
static bool widen(const char *path, wide_path *to) {
  wchar_t given[PATH_ROOM], full[PATH_ROOM];
  if (!worked(MultiByteToWideChar(CP_UTF8, 0, path, -1, given, PATH_ROOM))) return false;
  const DWORD length = GetFullPathNameW(given, PATH_ROOM, full, NULL);
  if (length >= PATH_ROOM) SetLastError(ERROR_FILENAME_EXCED_RANGE);
  if (!worked(length > 0 && length < PATH_ROOM)) return false;
  const bool on_drive = full[1] == L':';
  const bool on_server = !on_drive && full[2] != L'?' && full[2] != L'.';
  wcscpy(to->text, on_drive ? L"\\\\?\\" : on_server ? L"\\\\?\\UNC" : L"");
  wcscat(to->text, on_server ? full + 1 : full);
  return true;
}

/* Such as NUL, CON or a named pipe. */
static bool is_device(const wide_path *path) {
  return wcsncmp(path->text, L"\\\\.\\", 4) == 0 && !wcschr(path->text, L':');
}

/* Others may do anything to the file meanwhile, so that a signal can remove it. */
static HANDLE open_handle(const wide_path *path, DWORD access, DWORD disposition) {
  const DWORD sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
  const DWORD directories_too = disposition == OPEN_EXISTING ? FILE_FLAG_BACKUP_SEMANTICS : 0;
  const HANDLE handle = CreateFileW(path->text, access, sharing, NULL, disposition, directories_too, NULL);
  return worked(handle != INVALID_HANDLE_VALUE) ? handle : NULL;
}

int directory_length(const char *path) {
  int length = path[0] && path[1] == ':' ? 2 : 0;
  for (int i = 0; path[i]; i++)
    if (path[i] == '/' || path[i] == '\\') length = i + 1;
  return length;
}

bool is_same_name(const char *a, const char *b) {
  wide_path first, second;
  return widen(a, &first) && widen(b, &second) &&
         CompareStringOrdinal(wcsrchr(first.text, L'\\'), -1, wcsrchr(second.text, L'\\'), -1, TRUE) ==
             CSTR_EQUAL;
}

/* Goes to the end of a chain at once. A file in the cloud is a reparse point too, but is its own end. */
bool read_link(const char *path, char target[PATH_ROOM], bool *is_relative) {
  wide_path link, end;
  if (!widen(path, &link) || is_device(&link)) return false;
  const DWORD attributes = GetFileAttributesW(link.text);
  if (attributes == INVALID_FILE_ATTRIBUTES || !(attributes & FILE_ATTRIBUTE_REPARSE_POINT)) return false;
  const HANDLE handle = open_handle(&link, 0, OPEN_EXISTING);
  if (!handle) return false;
  const DWORD length = GetFinalPathNameByHandleW(handle, end.text, PATH_ROOM, 0);
  CloseHandle(handle);
  *is_relative = false;
  return length > 0 && length < PATH_ROOM && narrow(end.text, target, PATH_ROOM) && strcmp(target, path) != 0;
}

/* ==== Windows: files ========================================================================== */

static bool take_facts(HANDLE handle, file_facts *facts) {
  BY_HANDLE_FILE_INFORMATION about;
  *facts = (file_facts){0};
  if (GetFileType(handle) != FILE_TYPE_DISK) return true;
  if (!worked(GetFileInformationByHandle(handle, &about))) return false;
  facts->device = about.dwVolumeSerialNumber;
  facts->number = (uint64_t)about.nFileIndexHigh << 32 | about.nFileIndexLow;
  facts->is_regular = !(about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY);
  facts->bytes = (double)((uint64_t)about.nFileSizeHigh << 32 | about.nFileSizeLow);
  return true;
}

/* A device is not opened, as a pipe would take that for its client. */
bool facts_of_path(const char *path, file_facts *facts) {
  wide_path wide;
  *facts = (file_facts){0};
  if (!widen(path, &wide)) return false;
  if (is_device(&wide)) return true;
  const HANDLE handle = open_handle(&wide, 0, OPEN_EXISTING);
  if (!handle) return false;
  const bool taken = take_facts(handle, facts);
  CloseHandle(handle);
  return taken;
}

bool facts_of_stream(FILE *file, file_facts *facts) { return take_facts(handle_of(file), facts); }

FILE *open_file(const char *path, const char *mode) {
  wide_path wide;
  wchar_t wide_mode[8];
  const bool named =
      widen(path, &wide) && worked(MultiByteToWideChar(CP_UTF8, 0, mode, -1, wide_mode, LENGTH(wide_mode)));
  return named ? _wfopen(wide.text, wide_mode) : NULL;
}

static FILE *adopt(int descriptor) {
  if (descriptor < 0) return NULL;
  FILE *const file = _fdopen(descriptor, "wb");
  if (!file) _close(descriptor);
  return file;
}

int descriptor_of(FILE *file) { return _fileno(file); }

/* A program on Windows inherits no others. */
FILE *open_descriptor(int descriptor) {
  if (descriptor == 1 || descriptor == 2) return adopt(_dup(descriptor));
  errno = EBADF;
  return NULL;
}

/* A new file takes its permissions from its directory. */
FILE *open_new_file(char *path, const file_facts *like) {
  enum { LETTERS = 6, TRIES = 1000 };
  (void)like;
  HANDLE handle = NULL;
  for (unsigned long i = 0; !handle && i < TRIES; i++) {
    wide_path wide;
    snprintf(path + strlen(path) - LETTERS, LETTERS + 1, "%06lx",
             (GetCurrentProcessId() * TRIES + i) & 0xFFFFFF);
    if (widen(path, &wide)) handle = open_handle(&wide, GENERIC_WRITE, CREATE_NEW);
    if (!handle && errno != EEXIST) break;
  }
  if (!handle) return NULL;
  const int descriptor = _open_osfhandle((intptr_t)handle, _O_BINARY);
  if (descriptor < 0) CloseHandle(handle);
  FILE *const file = adopt(descriptor);
  if (!file) remove_file(path);
  return file;
}

/* That also fails while another program, such as a spreadsheet, holds the file. */
bool may_replace(const char *path, const file_facts *file, const file_facts *directory) {
  wide_path wide;
  (void)file, (void)directory;
  const HANDLE handle = widen(path, &wide) ? open_handle(&wide, GENERIC_WRITE | DELETE, OPEN_EXISTING) : NULL;
  return handle && CloseHandle(handle);
}

bool sync_file(FILE *file) { return worked(FlushFileBuffers(handle_of(file))); }

bool rename_file(const char *from, const char *to) {
  wide_path source, target;
  return widen(from, &source) && widen(to, &target) &&
         worked(MoveFileExW(source.text, target.text, MOVEFILE_REPLACE_EXISTING));
}

bool link_file(const char *path, const char *second) {
  wide_path source, target;
  return widen(path, &source) && widen(second, &target) &&
         worked(CreateHardLinkW(target.text, source.text, NULL));
}

void remove_file(const char *path) {
  wide_path wide;
  if (widen(path, &wide)) DeleteFileW(wide.text);
}

#endif
