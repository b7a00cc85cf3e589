# The test suite, included by the Makefile.
#
#   make test            the suite, shared between builds without and with OpenMP, and the examples
#   make test-long       the searches for wrong maxima, densities, entropies, volumes and fits, at length, and N = 2048
#   make test-sanitize   the suite under AddressSanitizer and UndefinedBehaviorSanitizer
#   make test-races      concurrent calls under ThreadSanitizer
#   make test-emulated   the tests of x86's instruction sets through SIMDe (libsimde-dev), on any processor
#   make test-no-fftw    the suite in a build with SO3DFS_NO_FFTW, and `odf` built so where FFTW cannot be found
#   make test-data       the tests on the measured orientations in SHARED_DATA=directory
#   make coverage        the lines of the header that the suite never runs, by GCC's gcov
#
# examples/examples.mk and builds/builds.mk have the tests of the examples, and of other people's builds.
#
# CK_RUN_CASE=name runs one of the subjects in tests/main.c; test-serial and test-openmp run the whole
# suite in one build.

SHARED_DATA ?= ../shared/data
TESTS_BUILD = $(BUILD)/tests

.PHONY: test test-serial test-openmp test-long test-sanitize test-races test-emulated test-no-fftw test-data
.PHONY: coverage need-simde need-data

# Two jobs run at a time, unless make is parallel already. What other goals share with them is built
# first, so that two makes never write one file.
test: $(if $(filter-out deps test,$(MAKECMDGOALS)),$(TESTS_BUILD)/openmp $(EXAMPLES)) | need-fftw need-check
	@$(MAKE) --no-print-directory $(if $(filter -j% --jobserver%,$(MAKEFLAGS)),,-j2) \
	  TESTS_SKIP_serial='openmp slow' TESTS_SKIP_openmp='serial slow' test-serial test-openmp test-examples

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
# is therefore worth running even where the compiler has no OpenMP. Checking scopes would keep the kernels'
# vectors out of the registers, and slow the sanitized suite several times.
TESTS_SANITIZE = -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
  -fno-omit-frame-pointer
TESTS_FLAGS_serial =
TESTS_FLAGS_openmp = $(OPENMP) -DTESTS_REPLACE_LOCK
TESTS_FLAGS_sanitize = $(OPENMP) -DTESTS_INSTRUMENTED $(TESTS_SANITIZE) -O2 -fno-sanitize-address-use-after-scope
TESTS_FLAGS_races = -DTESTS_INSTRUMENTED -g -fsanitize=thread -O1
TESTS_FLAGS_coverage = $(OPENMP) -DTESTS_INSTRUMENTED --coverage -O1
TESTS_FLAGS_emulated = -DSO3DFSI_EMULATED -Wno-psabi -O1
TESTS_FLAGS_no-fftw = $(OPENMP) -DSO3DFS_NO_FFTW
TESTS_VARIANTS = serial openmp sanitize races emulated no-fftw coverage

$(TESTS_VARIANTS:%=$(TESTS_BUILD)/library-%.o): $(TESTS_BUILD)/library-%.o: tests/support/library.c \
    $(TESTS_HEADERS) $(wildcard tests/internal/*.h) | need-fftw need-check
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

$(addprefix $(TESTS_BUILD)/,serial openmp races emulated no-fftw coverage): \
    $(TESTS_SUITE:tests/%.c=$(TESTS_BUILD)/plain/%.o)
$(TESTS_BUILD)/sanitize: $(TESTS_SUITE:tests/%.c=$(TESTS_BUILD)/sanitized/%.o)

# A subject that is asked for by name runs in both builds, whatever its tag.
test-serial test-openmp: test-%: $(TESTS_BUILD)/%
	$(tests_run) CK_EXCLUDE_TAGS='$(if $(CK_RUN_CASE),,$(TESTS_SKIP_$*))' $<

test-long: $(TESTS_BUILD)/serial
	for subject in maxima_search density entropy volumes hard_fits high_degrees worst_case fftw_tolerance; do \
	  LONG_SEARCHES=1 CK_RUN_CASE=$$subject $< || exit; done

# Apple's AddressSanitizer has no leak checker, and stops if it is asked for one.
test-sanitize: $(TESTS_BUILD)/sanitize
	$(tests_run) ASAN_OPTIONS=detect_leaks=$(if $(filter Darwin,$(shell uname)),0,1) \
	  UBSAN_OPTIONS=print_stacktrace=1 CK_EXCLUDE_TAGS=$(if $(CK_RUN_CASE),,accuracy) $<

# It has no OpenMP, whose runtime in GCC hides its locks from the sanitizer. That also needs fixed
# addresses on some kernels.
test-races: $(TESTS_BUILD)/races
	for subject in threads surroundings interpolator_calls; do CK_RUN_CASE=$$subject \
	  TSAN_OPTIONS=halt_on_error=1 $$(setarch -R true 2>/dev/null && echo setarch -R) $< || exit; done

# ==== Emulated instruction sets ===================================================================

need-simde:
	@echo | $(CC) $(CPPFLAGS) -include simde/simde-common.h -E -x c - >/dev/null 2>&1 || \
	  { echo "SIMDe is missing. Install its headers (libsimde-dev on Debian)." >&2; exit 1; }

$(TESTS_BUILD)/library-emulated.o: | need-simde

KERNEL_SUBJECTS = isa line_kernels window_kernels
STAGE_SUBJECTS = degree_stage beta_stage plane_stages

test-emulated: $(TESTS_BUILD)/emulated
	for subject in $(KERNEL_SUBJECTS) $(STAGE_SUBJECTS); do CK_RUN_CASE=$$subject $< || exit; done

# ==== Without FFTW ================================================================================

# The suite's own hooks still link FFTW. The script shows that a program needs neither its header nor its library.
test-no-fftw: $(TESTS_BUILD)/no-fftw $(BUILD)/odf
	$(tests_run) $<
	MAKEFLAGS= sh tests/builds/no_fftw.sh $(BUILD)

# ==== Measured data ===============================================================================

need-data:
	@test -f "$(SHARED_DATA)/titanium.txt" || \
	  { echo "There is no titanium.txt in '$(SHARED_DATA)'. Give its directory as SHARED_DATA=." >&2; exit 1; }

$(TESTS_BUILD)/measured: $(patsubst tests/%.c,$(TESTS_BUILD)/plain/%.o,tests/measured.c $(TESTS_SUPPORT)) \
    $(TESTS_BUILD)/library-openmp.o
	$(tests_link) $(OPENMP)

test-data: need-data $(TESTS_BUILD)/measured $(BUILD)/odf
	$(tests_run) $(TESTS_BUILD)/measured "$(SHARED_DATA)"
	sh tests/examples/odf_measured.sh $(BUILD) "$(SHARED_DATA)"

# ==== Coverage ====================================================================================

$(TESTS_BUILD)/coverage.txt: $(TESTS_BUILD)/coverage
	rm -f $(TESTS_BUILD)/library-coverage.gcda
	$(tests_run) $<
	gcov --stdout $(TESTS_BUILD)/library-coverage.o | sed -n '/Source:.*so3dfs.h$$/,/Source:/p' >$@

coverage: $(TESTS_BUILD)/coverage.txt
	@awk -F: '$$2 + 0 <= line { next } { line = $$2 + 0 } \
	  $$1 ~ /#/ { missed++; print } $$1 ~ /[0-9]/ { run++ } \
	  END { printf "%d of %d lines ran: %.2f %%\n", run, run + missed, 100 * run / (run + missed) }' $<
