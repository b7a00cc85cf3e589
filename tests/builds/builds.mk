# The header in other people's builds, included by the Makefile. .ci/run lists the Debian packages that they need.
#
#   make test-compilers   GCC and Clang in every C and C++ standard; include orders, linkage, names, stack frames
#   make test-llvm        the kernels and the threads, built by Clang
#   make test-tcc         the plain kernels, built by tcc
#   make test-i686        the plain kernels, with a 32-bit size_t and x87 arithmetic
#   make test-aarch64     the NEON kernels, under qemu-user
#   make test-install     install, uninstall and dist, and programs that use the installed header
#   make test-cmake       find_package and FetchContent, in fresh folders
#   make test-deps        what `make deps` asks of pacman
#   make test-builds      all of these, and those of platforms.mk

.PHONY: test-builds test-compilers test-gcc test-clang test-llvm test-tcc test-i686 \
  test-aarch64 test-install test-cmake test-deps

test-builds: test-aarch64 test-i686 test-wine test-compilers test-llvm test-tcc test-install test-cmake test-macos \
  test-mingw test-deps
test-compilers: test-gcc test-clang

test-gcc: CXX_OF = g++
test-clang: CXX_OF = clang++
test-gcc test-clang: test-%:
	sh tests/builds/compilers.sh $(BUILD)/$* $* $(CXX_OF)

test-install: | need-fftw
	MAKEFLAGS= sh tests/builds/install.sh $(BUILD)

test-cmake: | need-fftw
	MAKEFLAGS= sh tests/builds/cmake.sh $(BUILD)

test-deps:
	MAKEFLAGS= sh tests/builds/deps.sh $(BUILD)

include tests/builds/platforms.mk

# $(call run_subjects,command,subjects,runs of the property test)
run_subjects = for subject in $(2); do echo "$$subject:"; \
  $(tests_run) PROPERTY_RUNS=$(strip $(3)) CK_RUN_CASE=$$subject $(1) || exit; done

# OPENMP is not used, as the Makefile would go on without threads if Clang's runtime were missing.
$(TESTS_BUILD)/llvm: tests/support/library.c so3dfs.h $(wildcard tests/internal/*.h) \
    $(TESTS_SUITE:tests/%.c=$(TESTS_BUILD)/plain/%.o)
	clang -std=c99 -I. $(FFTW_CFLAGS) $(WARNINGS) -Werror -O2 -fopenmp $(filter %.c %.o,$^) -o $@ \
	  $(CHECK_LIBS) $(FFTW_LIBS)

test-llvm: $(TESTS_BUILD)/llvm
	@$(call run_subjects,$<,$(KERNEL_SUBJECTS) $(STAGE_SUBJECTS) threads fork surroundings property,150)

# tcc builds the library, and the usual compiler the tests. Its runtime library converts 64-bit integers.
$(TESTS_BUILD)/tcc: tests/support/library.c so3dfs.h $(wildcard tests/internal/*.h) \
    $(TESTS_SUITE:tests/%.c=$(TESTS_BUILD)/plain/%.o)
	tcc -std=c99 -Wall -Werror -I. $(FFTW_CFLAGS) -DTESTS_INSTRUMENTED -c $< -o $(TESTS_BUILD)/library-tcc.o
	$(CC) $(filter %.o,$^) $(TESTS_BUILD)/library-tcc.o "$$(tcc -print-search-dirs | sed -n 's/^ *\(.*libtcc1.a\)/\1/p')" \
	  -o $@ -z noexecstack $(CHECK_LIBS) $(FFTW_LIBS) -pthread

test-tcc: $(TESTS_BUILD)/tcc
	@$(call run_subjects,$<,$(KERNEL_SUBJECTS) status rotations property,30)

# $(call cross_build,triplet,folder of its libraries) builds the suite under $(BUILD)/triplet.
cross_build = PKG_CONFIG_LIBDIR=/usr/lib/$(2)/pkgconfig $(MAKE) --no-print-directory BUILD=$(BUILD)/$(1) CC=$(1)-gcc \
  OPENMP=-fopenmp $(BUILD)/$(1)/tests/openmp

test-i686:
	+$(call cross_build,i686-linux-gnu,i386-linux-gnu)
	@$(call run_subjects,$(BUILD)/i686-linux-gnu/tests/openmp,sizes $(KERNEL_SUBJECTS) designs status memory rotations hard_inputs property,30)

# The references need long double, which is slow in software and slower when emulated.
test-aarch64:
	+$(call cross_build,aarch64-linux-gnu,aarch64-linux-gnu)
	@$(call run_subjects,TEST_BEST_ISA_ONLY=1 qemu-aarch64 $(BUILD)/aarch64-linux-gnu/tests/openmp,$(KERNEL_SUBJECTS) rotations property,10)
