# Windows and macOS from a Linux machine, included by builds.mk. All but test-mingw build with SO3DFS_NO_FFTW.
#
#   make test-mingw     the header with FFTW, as C and C++, after windows.h; nothing is run
#   make test-wine      the main subjects, built by MinGW's GCC with OpenMP; the kernels, by Clang; and odf.exe
#   make test-macos     builds the examples for Apple silicon; nothing is run
#
# Clang comes with PyPI's ziglang, which also links for macOS. CK_RUN_CASE='name name' picks the subjects for Wine.

.PHONY: test-mingw test-wine test-macos

MINGW = x86_64-w64-mingw32
WINDOWS_BUILD = $(BUILD)/windows
MACOS_BUILD = $(BUILD)/macos
ZIG_VENV = $(BUILD)/zig-venv

platform_flags = -std=c99 -I. -DSO3DFS_NO_FFTW $(WARNINGS) -Werror

# Left to itself, zig cc adds debug information, and a sanitizer where it does not optimise.
zig_cc = ZIG_GLOBAL_CACHE_DIR=$(BUILD)/zig-cache ZIG_LOCAL_CACHE_DIR=$(BUILD)/zig-cache \
  $(ZIG_VENV)/bin/python -m ziglang cc -g0 -fno-sanitize=undefined

$(ZIG_VENV)/installed:
	$(PYTHON) -m venv --clear $(ZIG_VENV)
	$(ZIG_VENV)/bin/pip install --quiet --disable-pip-version-check --no-compile ziglang==0.17.1
	touch $@

# ==== Windows =====================================================================================

# FFTW's header is the same on all systems; the folder with its copy keeps Linux's other headers away.
# windows.h comes first, for its macros such as near, far, min and small.
mingw_flags = -I. -isystem $(BUILD)/mingw $(WARNINGS) -Werror -fopenmp -include windows.h -fsyntax-only

test-mingw: | need-fftw
	@mkdir -p $(BUILD)/mingw
	cp "$$($(PKG_CONFIG) --variable=includedir fftw3)/fftw3.h" $(BUILD)/mingw
	$(MINGW)-gcc -std=c99 $(mingw_flags) tests/builds/user.c
	$(MINGW)-g++ -x c++ -std=c++11 $(mingw_flags) tests/builds/user.c

# The folder windows/ has what stands in for Check, FFTW and fork.
WINDOWS_SUITE := $(filter-out tests/test_fork.c,$(TESTS_SUITE)) $(wildcard tests/builds/windows/*.c)
WINDOWS_HEADERS := $(TESTS_HEADERS) $(wildcard tests/builds/windows/*.h)
WINDOWS_LIBRARY := tests/support/library.c $(WINDOWS_HEADERS) $(wildcard tests/internal/*.h)
windows_flags = $(platform_flags) -Itests/builds/windows

$(WINDOWS_BUILD)/suite/%.o: tests/%.c $(WINDOWS_HEADERS)
	@mkdir -p $(@D)
	$(MINGW)-gcc $(windows_flags) $(if $(filter support/%,$*),-O1) -c $< -o $@

$(WINDOWS_BUILD)/library-gcc.o: $(WINDOWS_LIBRARY)
	@mkdir -p $(@D)
	$(MINGW)-gcc $(windows_flags) -O2 -fopenmp -c $< -o $@

$(WINDOWS_BUILD)/library-clang.o: $(WINDOWS_LIBRARY) $(ZIG_VENV)/installed
	@mkdir -p $(@D)
	$(zig_cc) -target x86_64-windows-gnu $(windows_flags) -O2 -c $< -o $@

$(WINDOWS_BUILD)/gcc.exe $(WINDOWS_BUILD)/clang.exe: $(WINDOWS_BUILD)/%.exe: $(WINDOWS_BUILD)/library-%.o \
    $(WINDOWS_SUITE:tests/%.c=$(WINDOWS_BUILD)/suite/%.o)
	$(MINGW)-gcc -static -fopenmp $(filter %.o,$^) $(filter %.a,$^) -o $@ -pthread

$(WINDOWS_BUILD)/clang.exe: $(WINDOWS_BUILD)/mathematics.a

$(WINDOWS_BUILD)/mathematics.a: tests/builds/windows/mathematics.def
	@mkdir -p $(@D)
	$(MINGW)-dlltool --temp-prefix $(@D)/import -d $< -l $@

$(WINDOWS_BUILD)/odf.exe: $(wildcard examples/odf/*.c) $(ODF_HEADERS)
	@mkdir -p $(@D)
	$(MINGW)-gcc $(platform_flags) -fopenmp -static $(filter %.c,$^) -o $@

test-wine: $(addprefix $(WINDOWS_BUILD)/,gcc.exe clang.exe odf.exe) $(BUILD)/odf
	sh tests/builds/wine.sh $(BUILD)

# ==== macOS =======================================================================================

macos_cc = $(zig_cc) -target aarch64-macos $(platform_flags) -O0

$(MACOS_BUILD)/so3dfs.o: examples/odf/so3dfs.c so3dfs.h $(ZIG_VENV)/installed
	@mkdir -p $(@D)
	$(macos_cc) -c $< -o $@

$(SMALL_EXAMPLES:$(BUILD)/%=$(MACOS_BUILD)/%): $(MACOS_BUILD)/%: examples/%.c $(MACOS_BUILD)/so3dfs.o
	$(macos_cc) -DSO3DFSI_IMPLEMENTED $^ -o $@

$(MACOS_BUILD)/odf: $(ODF_SOURCES) $(ODF_HEADERS) $(MACOS_BUILD)/so3dfs.o
	$(macos_cc) $(filter %.c %.o,$^) -o $@

# A Mach-O file for arm64 starts with these bytes.
test-macos: $(EXAMPLES:$(BUILD)/%=$(MACOS_BUILD)/%)
	for program in $^; do od -A n -t x1 -N 8 $$program | grep -q 'cf fa ed fe 0c 00 00 01' || exit; done
