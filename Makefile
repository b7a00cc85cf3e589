# so3dfs.h needs no build step. This file builds what surrounds it, all under $(BUILD).
#
#   make          build the examples
#   make deps     install FFTW, Check and pkg-config, unless they are there
#   make odf      build the texture tool; with STATIC=1 it needs no shared library, and with NO_FFTW=1 no FFTW
#   make demo     run it on a synthetic texture, or on DATA=file [GROUP=622] [UNIT=degrees]
#   make mpi      build the MPI example
#   make shared   build the library for the Python package in the checkout
#   make test     run the tests; tests/tests.mk has the slower kinds
#   make bench    time the transforms beside other libraries
#   make paper    reproduce the experiments of the paper, as CSV and SVG
#   make install  copy the header, with files for pkg-config and CMake, under $(DESTDIR)$(PREFIX); also uninstall
#   make dist     pack the sources into an archive
#   make format   lay out the C and the Python
#   make lint     check that layout, and run the linters
#   make clean    remove $(BUILD)
#
# It keeps to GNU make 3.81, which is what macOS ships.

BUILD = build
PREFIX ?= /usr/local
CPPFLAGS ?=
CFLAGS ?= -O2
LDFLAGS ?=
WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wvla $(WERROR)
PKG_CONFIG ?= pkg-config
PYTHON ?= python3
CLANG_FORMAT ?= clang-format
CLANG_TIDY ?= clang-tidy

# Expanded only when a recipe runs, so that `make deps test` sees what deps has just installed.
FFTW_CFLAGS = $(shell $(PKG_CONFIG) --cflags fftw3 2>/dev/null)
FFTW_LIBS = $(shell $(PKG_CONFIG) --libs fftw3 2>/dev/null || echo -lfftw3) -lm
ifeq ($(NO_FFTW),1)
FFTW_CFLAGS = -DSO3DFS_NO_FFTW
FFTW_LIBS = -lm
endif
CHECK_CFLAGS = $(shell $(PKG_CONFIG) --cflags check 2>/dev/null)
CHECK_LIBS = $(shell $(PKG_CONFIG) --libs check 2>/dev/null || echo -lcheck)

# $(call links,header,function,flags) is a shell test that a program can call that function.
links = (program=$$(mktemp "$${TMPDIR:-/tmp}/so3dfs.XXXXXX") && trap 'rm -f "$$program"' EXIT && \
  echo 'int main(void) { return !$(2); }' | \
  $(CC) $(CPPFLAGS) -include $(1) -x c - -x none -o "$$program" $(LDFLAGS) $(3)) >/dev/null 2>&1
have_fftw = $(if $(filter 1,$(NO_FFTW)),true,$(call links,fftw3.h,fftw_malloc(1),$(FFTW_CFLAGS) $(FFTW_LIBS)))
have_check = $(call links,check.h,suite_create(""),$(CHECK_CFLAGS) $(CHECK_LIBS))

# `make OPENMP=` builds without threads.
ifeq ($(origin OPENMP),undefined)
OPENMP := $(shell $(call links,omp.h,omp_get_max_threads(),-fopenmp) && echo -fopenmp)
endif

.PHONY: all clean deps need-compiler need-fftw need-check install uninstall dist
.DELETE_ON_ERROR:

SMALL_EXAMPLES = $(addprefix $(BUILD)/,minimal quadrature match volumes beam attitude)
EXAMPLES = $(SMALL_EXAMPLES) $(BUILD)/odf

all: $(EXAMPLES)

clean:
	rm -rf $(BUILD)

# ==== Dependencies ================================================================================

# Arch allows no new lists of packages without an upgrade. So pacman fetches them only where it has none, as in a
# fresh image, and then upgrades too.
deps: need-compiler
	@if command -v $(PKG_CONFIG) >/dev/null && $(have_fftw) && $(have_check); then exit 0; fi; \
	run() { echo "$$*"; "$$@"; }; \
	as_root() { \
	  if [ "$$(id -u)" = 0 ]; then run "$$@"; \
	  elif command -v sudo >/dev/null; then run sudo "$$@"; \
	  else echo "There is no sudo here. Run 'make deps' as root." >&2; exit 1; fi; \
	}; \
	if command -v apt-get >/dev/null; then \
	  as_root apt-get update; \
	  as_root apt-get install -y libfftw3-dev check pkg-config; \
	elif command -v dnf >/dev/null; then \
	  as_root dnf install -y fftw-devel check-devel pkgconf-pkg-config; \
	elif command -v pacman >/dev/null; then \
	  if pacman -Si fftw >/dev/null 2>&1; then sync=-S; else sync=-Syu; fi; \
	  as_root pacman $$sync --needed --noconfirm fftw check pkgconf || \
	    { echo "If pacman's lists are stale, run 'pacman -Syu' first." >&2; exit 1; }; \
	elif command -v brew >/dev/null; then \
	  run brew install fftw check pkgconf; \
	else \
	  echo "Found none of apt-get, dnf, pacman and brew. Install FFTW 3, Check and pkg-config." >&2; \
	  exit 1; \
	fi

# Without this, a missing compiler would be reported as a missing library.
need-compiler:
	@$(call links,stdlib.h,getenv(""),) || \
	  { echo "'$(CC)' cannot build a program. Install a C compiler, or name one with CC=." >&2; exit 1; }

# Whatever links a library has one of these as an order-only prerequisite. They wait for deps when
# it is a goal, which keeps `make -j deps test` in order.
need-fftw need-check: need-compiler $(filter deps,$(MAKECMDGOALS))

need-fftw:
	@$(have_fftw) || { echo "FFTW is missing. Run 'make deps' to install it." >&2; exit 1; }

need-check:
	@$(have_check) || { echo "Check is missing. Run 'make deps' to install it." >&2; exit 1; }

# ==== Installing and packing ======================================================================

VERSION := $(shell sed -n 's/^.define SO3DFS_VERSION "\(.*\)"$$/\1/p' so3dfs.h)
INSTALLED_HEADER = $(DESTDIR)$(PREFIX)/include/so3dfs.h
INSTALLED_PC = $(DESTDIR)$(PREFIX)/share/pkgconfig/so3dfs.pc
INSTALLED_CMAKE = $(DESTDIR)$(PREFIX)/share/cmake/so3dfs
CMAKE_FILES = so3dfs-config.cmake so3dfs-config-version.cmake

install:
	umask 022 && mkdir -p "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(PREFIX)/share/pkgconfig" "$(INSTALLED_CMAKE)"
	install -m 644 so3dfs.h "$(INSTALLED_HEADER)"
	install -m 644 $(addprefix examples/cmake/,$(CMAKE_FILES)) "$(INSTALLED_CMAKE)"
	printf '%s\n' "prefix=$$(echo "$(PREFIX)" | sed 's/ /\\ /g')" 'includedir=$${prefix}/include' '' \
	  'Name: so3dfs' 'Description: Fast Fourier transforms on SO(3), in one header' 'Version: $(VERSION)' \
	  'Requires: fftw3' 'Cflags: -I$${includedir}' 'Libs: -lm' >"$(INSTALLED_PC)"
	chmod 644 "$(INSTALLED_PC)"

uninstall:
	rm -f "$(INSTALLED_HEADER)" "$(INSTALLED_PC)" $(CMAKE_FILES:%="$(INSTALLED_CMAKE)/%")
	rmdir "$(INSTALLED_CMAKE)" 2>/dev/null || true

# In a clone, the files that git tracks; in an unpacked archive, all of its own.
DIST = so3dfs-$(VERSION)
list_sources = if [ -e .git ]; then git ls-files; else find so3dfs.h Makefile README.md LICENSE docs examples \
  tests .ci .clang-* .gitignore .ruff.toml -type f ! -name '*.pyc'; fi

dist:
	rm -rf $(BUILD)/$(DIST) && mkdir -p $(BUILD)/$(DIST)
	($(list_sources)) >$(BUILD)/$(DIST).list
	tar cf - -T $(BUILD)/$(DIST).list | tar xf - -C $(BUILD)/$(DIST)
	cd $(BUILD) && tar czf $(DIST).tar.gz $(DIST) && rm -r $(DIST) $(DIST).list

# ==== Examples, tests and benchmark ===============================================================

include examples/examples.mk
include tests/tests.mk
include tests/examples/examples.mk
include tests/python/python.mk
include tests/builds/builds.mk
include tests/release/release.mk
include tests/docs/docs.mk
include tests/bench/bench.mk
include tests/bench/paper/paper.mk

# ==== Layout and lint =============================================================================

LINT_C := so3dfs.h $(sort $(shell find examples tests -name '*.[ch]' -o -name '*.cpp'))
LINT_TYPED_PYTHON := $(sort $(shell find examples tests/docs -name '*.py'))
LINT_TIDY := $(addprefix tidy/,so3dfs.h $(filter %.c %.cpp,$(LINT_C)))
LINT_VENV = $(BUILD)/lint-venv

.PHONY: format lint lint-layout lint-python $(LINT_TIDY)

format: $(LINT_VENV)/bin/ruff
	$(CLANG_FORMAT) -i $(LINT_C)
	$(LINT_VENV)/bin/ruff format

lint: lint-layout $(LINT_TIDY) lint-python

lint-layout:
	$(CLANG_FORMAT) --dry-run --Werror $(LINT_C)
	@! grep -n '^ */\{0,1\}\*' /dev/null $(filter-out tests/release/%,$(LINT_C)) | grep ':[0-9][0-9]*:.\{111,\}'

# One target per file, so that `make -j lint` shares them out and `make tidy/so3dfs.h` checks one.
TIDY_FLAGS = -std=c99
tidy/so3dfs.h: TIDY_FLAGS = -x c -std=c99 -DSO3DFS_IMPLEMENTATION
tidy/%.cpp: TIDY_FLAGS = -std=c++11

# Programs see the declarations alone: the implementation is slow to analyse, and has its own run.
tidy/examples/%.c tidy/tests/builds/%.c tidy/tests/bench/%.c tidy/tests/release/%.c: \
  TIDY_FLAGS = -std=c99 -DSO3DFSI_IMPLEMENTED

# The calibration looks inside the implementation.
tidy/tests/bench/calibrate/errors.c tidy/tests/bench/calibrate/trials.c: TIDY_FLAGS = -std=c99

$(filter %/examples/mpi.c,$(LINT_TIDY)): TIDY_FLAGS = -std=c99 -DSO3DFSI_IMPLEMENTED \
  $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags mpi-c))

$(LINT_TIDY): tidy/%: | need-fftw need-check
	$(CLANG_TIDY) --quiet $* -- $(TIDY_FLAGS) -I. $(CPPFLAGS) $(FFTW_CFLAGS) $(CHECK_CFLAGS) $(OPENMP)

lint-python: $(LINT_VENV)/bin/ruff $(LINT_VENV)/bin/mypy
	$(LINT_VENV)/bin/ruff check
	$(LINT_VENV)/bin/ruff format --check
	$(LINT_VENV)/bin/mypy --strict --cache-dir $(BUILD)/mypy-cache $(LINT_TYPED_PYTHON)

# The versions are fixed, as a new release may lay out or judge the same code differently.
$(LINT_VENV)/bin/ruff:
	$(PYTHON) -m venv $(LINT_VENV)
	$(LINT_VENV)/bin/pip install --quiet --disable-pip-version-check ruff==0.17.8

$(LINT_VENV)/bin/mypy: Makefile | $(LINT_VENV)/bin/ruff
	$(LINT_VENV)/bin/pip install --quiet --disable-pip-version-check mypy==2.5.0 numpy scipy-stubs matplotlib \
	  types-setuptools
	touch $@
