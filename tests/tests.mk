# The test suite, included by the Makefile.
#
#   make test            the suite, shared between builds without and with OpenMP, and the compile checks
#   make test-sanitize   the suite under AddressSanitizer and UndefinedBehaviorSanitizer
#   make test-emulated   the tests of every instruction set, through SIMDe (libsimde-dev)
#   make test-data       the tests on the measured orientations in SHARED_DATA=directory
#
# CK_RUN_CASE=name runs one of the subjects in tests/main.c; test-serial and test-openmp run the whole
# suite in one build.

SHARED_DATA ?= ../shared/data
TESTS_BUILD = $(BUILD)/tests

.PHONY: test test-serial test-openmp test-compile test-sanitize test-emulated test-data need-simde need-data

# Two jobs run at a time, unless make is parallel already. What other goals share with them is built
# first, so that two makes never write one file.
test: $(if $(filter test-%,$(MAKECMDGOALS)),$(TESTS_BUILD)/openmp) | need-fftw need-check
	@$(MAKE) --no-print-directory $(if $(filter -j% --jobserver%,$(MAKEFLAGS)),,-j2) \
	  TESTS_SKIP_serial=openmp TESTS_SKIP_openmp=serial test-serial test-openmp test-compile

# ==== The suite ===================================================================================

TESTS_HEADERS := so3dfs.h tests/subjects.h $(wildcard tests/support/*.h)
TESTS_SUPPORT := $(filter-out tests/support/library.c,$(wildcard tests/support/*.c))
TESTS_SUITE := tests/main.c $(wildcard tests/test_*.c) $(TESTS_SUPPORT)

# Check's macros use GNU extensions, which only a system header may do without a warning.
tests_compile = $(CC) -std=c99 -I. $(CPPFLAGS) $(FFTW_CFLAGS) $(patsubst -I%,-isystem %,$(CHECK_CFLAGS)) \
  $(WARNINGS) $(CFLAGS)
tests_link = $(CC) $(CFLAGS) $^ -o $@ $(LDFLAGS) $(CHECK_LIBS) $(FFTW_LIBS) -pthread

# The tests start more threads than there may be cores, and those must not spin while they wait.
tests_run = OMP_WAIT_POLICY=passive

# The variants differ in library.c alone. FFTW's lock is the default one in all but the second, which
# is therefore worth running even where the compiler has no OpenMP.
TESTS_SANITIZE = -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
  -fno-omit-frame-pointer
TESTS_FLAGS_serial =
TESTS_FLAGS_openmp = $(OPENMP) -DTESTS_REPLACE_LOCK
TESTS_FLAGS_sanitize = $(OPENMP) $(TESTS_SANITIZE) -O1
TESTS_FLAGS_emulated = -DSO3DFSI_EMULATED -Wno-psabi -O1
TESTS_VARIANTS = serial openmp sanitize emulated

$(TESTS_VARIANTS:%=$(TESTS_BUILD)/library-%.o): $(TESTS_BUILD)/library-%.o: tests/support/library.c \
    so3dfs.h $(addprefix tests/support/,library.h hooks.h emulation.h) | need-fftw need-check
	@mkdir -p $(@D)
	$(tests_compile) $(TESTS_FLAGS_$*) -c $< -o $@

# The slow loops are all in support/, and to optimise the rest would cost more time than it saves.
$(TESTS_BUILD)/plain/%.o: tests/%.c $(TESTS_HEADERS) | need-fftw need-check
	@mkdir -p $(@D)
	$(tests_compile) $(if $(filter support/%,$*),,-O0) -c $< -o $@

$(TESTS_BUILD)/sanitized/%.o: tests/%.c $(TESTS_HEADERS) | need-fftw need-check
	@mkdir -p $(@D)
	$(tests_compile) $(TESTS_SANITIZE) -c $< -o $@

$(TESTS_VARIANTS:%=$(TESTS_BUILD)/%): $(TESTS_BUILD)/%: $(TESTS_BUILD)/library-%.o
	$(tests_link) $(TESTS_FLAGS_$*)

$(addprefix $(TESTS_BUILD)/,serial openmp emulated): $(TESTS_SUITE:tests/%.c=$(TESTS_BUILD)/plain/%.o)
$(TESTS_BUILD)/sanitize: $(TESTS_SUITE:tests/%.c=$(TESTS_BUILD)/sanitized/%.o)

# A subject that is asked for by name runs in both builds, whatever its tag.
test-serial test-openmp: test-%: $(TESTS_BUILD)/%
	$(tests_run) CK_EXCLUDE_TAGS=$(if $(CK_RUN_CASE),,$(TESTS_SKIP_$*)) $<

# Apple's AddressSanitizer has no leak checker, and stops if it is asked for one.
test-sanitize: $(TESTS_BUILD)/sanitize
	$(tests_run) ASAN_OPTIONS=detect_leaks=$(if $(filter Darwin,$(shell uname)),0,1) \
	  UBSAN_OPTIONS=print_stacktrace=1 $<

# ==== Emulated instruction sets ===================================================================

need-simde:
	@echo | $(CC) $(CPPFLAGS) -include simde/simde-common.h -E -x c - >/dev/null 2>&1 || \
	  { echo "SIMDe is missing. Install its headers (libsimde-dev on Debian)." >&2; exit 1; }

$(TESTS_BUILD)/library-emulated.o: | need-simde

test-emulated: $(TESTS_BUILD)/emulated
	CK_RUN_CASE=isa $<

# ==== Measured data ===============================================================================

need-data:
	@test -f "$(SHARED_DATA)/titanium.txt" || \
	  { echo "There is no titanium.txt in '$(SHARED_DATA)'. Give its directory as SHARED_DATA=." >&2; exit 1; }

$(TESTS_BUILD)/measured: $(patsubst tests/%.c,$(TESTS_BUILD)/plain/%.o,tests/measured.c $(TESTS_SUPPORT)) \
    $(TESTS_BUILD)/library-openmp.o
	$(tests_link) $(OPENMP)

test-data: need-data $(TESTS_BUILD)/measured
	$(tests_run) $(TESTS_BUILD)/measured "$(SHARED_DATA)"

# ==== Compile checks ==============================================================================
# user.c in several guises. It ends by including <complex.h> and <fftw3.h>, unless they came first.
# These check the language and the linkage, so they save the time that optimising would take.

TESTS_USER = $(TESTS_BUILD)/compile
tests_user_flags = -I. $(CPPFLAGS) $(FFTW_CFLAGS) $(WARNINGS) -O0
TESTS_AS_C = $(CC) -std=c99 $(tests_user_flags)
TESTS_AS_CXX = $(CXX) -x c++ -std=c++11 $(tests_user_flags)

TESTS_USER_static = $(TESTS_AS_C) -DSO3DFS_STATIC
TESTS_USER_static-complex = $(TESTS_AS_C) -DSO3DFS_STATIC -DUSER=second_user -include complex.h
TESTS_USER_cxx = $(TESTS_AS_CXX) $(OPENMP)
TESTS_USER_declarations = $(TESTS_AS_C) -DDECLARATIONS_ONLY -DUSER=second_user

$(TESTS_USER)/%.o: tests/compile/user.c so3dfs.h | need-fftw
	@mkdir -p $(@D)
	$(TESTS_USER_$*) -c $< -o $@

$(TESTS_USER)/main.o: tests/compile/main.c
	@mkdir -p $(@D)
	$(TESTS_AS_C) -c $< -o $@

$(TESTS_USER)/two-copies: $(addprefix $(TESTS_USER)/,main.o static.o static-complex.o)
	$(CC) $^ -o $@ $(LDFLAGS) $(FFTW_LIBS)

$(TESTS_USER)/c-calls-cxx: $(addprefix $(TESTS_USER)/,main.o cxx.o declarations.o)
	$(CXX) $(OPENMP) $^ -o $@ $(LDFLAGS) $(FFTW_LIBS)

.PHONY: test-compile-c test-compile-cxx

test-compile-c: $(TESTS_USER)/two-copies
	$<
	$(TESTS_AS_C) $(OPENMP) -include fftw3.h -include complex.h -fsyntax-only tests/compile/user.c

test-compile-cxx: $(TESTS_USER)/c-calls-cxx
	$<
	$(TESTS_AS_CXX) -DSO3DFS_STATIC -include complex.h -include fftw3.h -fsyntax-only tests/compile/user.c

# A C library's tests should not need a C++ compiler.
TESTS_HAVE_CXX := $(shell command -v $(firstword $(CXX)))

test-compile: test-compile-c $(if $(TESTS_HAVE_CXX),test-compile-cxx)
	$(if $(TESTS_HAVE_CXX),,@echo "There is no '$(CXX)' here, so the header was not checked as C++.")
