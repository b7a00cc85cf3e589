# The examples, included by the Makefile, whose top lists their targets.

.PHONY: odf demo mpi shared need-mpi always

compile_flags = -std=c99 -I. $(CPPFLAGS) $(FFTW_CFLAGS) $(WARNINGS) $(CFLAGS) $(OPENMP)

# $(call note,text) is the recipe of a file that changes only with the text. What depends on it is then made anew.
note = @mkdir -p $(@D) && { echo '$(1)' | cmp -s - $@ || echo '$(1)' >$@; }

$(BUILD)/no-fftw: always
	$(call note,$(filter 1,$(NO_FFTW)))

# Each example holds the implementation, so that it builds by itself. But that is nearly all of its
# compile time, so here they share one copy, and the header's guard keeps their own ones out.
$(BUILD)/so3dfs.o: examples/odf/so3dfs.c so3dfs.h $(BUILD)/no-fftw | need-fftw
	@mkdir -p $(@D)
	$(CC) $(compile_flags) -fPIC -c $< -o $@

$(SMALL_EXAMPLES): $(BUILD)/%: examples/%.c $(BUILD)/so3dfs.o
	$(CC) $(compile_flags) -DSO3DFSI_IMPLEMENTED $^ -o $@ $(LDFLAGS) $(FFTW_LIBS)

# ==== odf =========================================================================================

ODF_SOURCES := $(filter-out %/so3dfs.c,$(wildcard examples/odf/*.c))
ODF_HEADERS := $(wildcard examples/odf/*.h) so3dfs.h
# What it takes to read a file, for the fuzzer and the benchmark.
ODF_READER := $(patsubst %,examples/odf/%.c,ang cell columns common crystal ctf evidence fields grains lattice miller \
  mtex names npy numbers phases pole_table reader reading rotations rows sample survey text values vectors vpsc weights)
ODF_LINKING = $(if $(filter 1,$(STATIC)),-static)

odf: $(BUILD)/odf

$(BUILD)/odf-parts/%.o: examples/odf/%.c $(ODF_HEADERS) | need-fftw
	@mkdir -p $(@D)
	$(CC) $(compile_flags) -c $< -o $@

$(BUILD)/odf-parts/linking: always
	$(call note,$(ODF_LINKING))

$(BUILD)/odf: $(ODF_SOURCES:examples/odf/%.c=$(BUILD)/odf-parts/%.o) $(BUILD)/so3dfs.o $(BUILD)/odf-parts/linking
	$(CC) $(CFLAGS) $(OPENMP) $(ODF_LINKING) $(filter %.o,$^) -o $@ $(LDFLAGS) $(FFTW_LIBS)

# $(call quote,text) is one shell word. A leading ~/ stays outside the quotes, as zsh leaves it to us.
quote = $(subst '~/,~/','$(subst ','\'',$(1))')

# $(call argument,NAME,flag) is a variable from make's command line, quoted, or nothing. The environment
# has no say, as clusters often set DATA for their own ends.
argument = $(if $(filter command,$(origin $(1))),$(if $(value $(1)),$(2) $(call quote,$(value $(1)))))

demo: $(BUILD)/odf
	$(strip $(BUILD)/odf --check --plot $(BUILD)/demo.svg $(call argument,GROUP,--group) \
	  $(call argument,UNIT,--unit)) $(or $(call argument,DATA,--),--synthetic)
	@echo 'The pole figures and sections are in $(BUILD)/demo.svg.'

# ==== MPI =========================================================================================

MPICC ?= mpicc

mpi: $(BUILD)/mpi

need-mpi:
	@command -v $(MPICC) >/dev/null || \
	  { echo "There is no '$(MPICC)'. Install MPI (libopenmpi-dev on Debian), or set MPICC=." >&2; exit 1; }

$(BUILD)/mpi: examples/mpi.c $(BUILD)/so3dfs.o | need-mpi
	$(MPICC) $(compile_flags) -DSO3DFSI_IMPLEMENTED $^ -o $@ $(LDFLAGS) $(FFTW_LIBS)

# ==== The shared library, for Python ==============================================================

SHARED_LIBRARY := $(BUILD)/libso3dfs.$(if $(filter Darwin,$(shell uname)),dylib,so)

shared: $(SHARED_LIBRARY)

$(SHARED_LIBRARY): examples/python/library.c $(BUILD)/so3dfs.o
	$(CC) $(compile_flags) -DSO3DFSI_IMPLEMENTED -fPIC -shared $^ -o $@ $(LDFLAGS) $(FFTW_LIBS)
