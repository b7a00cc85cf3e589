# `make bench` measures the cases of problems/cases.c, beside MTEX, ducc0 and NFFT3, in about 30 minutes.
# It ends with tables that count as cases, and have the names of their programs:
#
#   texture   a density and its highest maximum, beside MTEX
#   polycrystal  representative orientations, and a density from measured pole figures, beside MTEX
#   surveys   the time and the memory of maxima, entropy and draws
#   gains     what symmetries save
#   limits    each stage's share of its limit
#   reading   odf's reader beside numpy.loadtxt, on files of ROWS=1e6 rows
#   shells    the correlation over shells, beside NumPy's matrix products, always on one thread
#   convolve  the convolution, beside the same
#   interpolator  one function at ever new nodes, beside the Interpolator of ducc0; and one node, beside direct sums
#
# It installs those peers under $(BUILD). They need Python 3.12 or later; without, ours runs alone.
# NFFT3 serves the case FPT only, where it takes 4 GB. Without it, the other peers still run.
#
#   CASES="A D W64"   only these cases: A to J (NSOFT), W64 and W128 (Wigner transform),
#                     Q63, Q127, Q127O and Q128D (quadrature grids), FPT (NSOFT by FPT),
#                     K, L, M and P (beams, which limit the orders), S128 and S500 (the sphere),
#                     texture, polycrystal, surveys, gains, limits, reading, shells, convolve, interpolator
#   ONLY=gaussian     only these contenders: gaussian, kaiser-bessel, python (the Gaussian through
#                     examples/python), direct, clenshaw-curtis, gauss-legendre, kostelec-rockmore,
#                     mcewen-wiaux (the last three have no peer), mtex, ducc0 (its NUFFT),
#                     convolver (ducc0's);
#                     for beams and the sphere: gaussian, kaiser-bessel, ducc0;
#                     for the FPT: tables, recompute, nfft3;
#                     with every FFT by FFTW: gaussian-fftw, clenshaw-curtis-fftw
#   PEERS=no          our side alone, with no Python
#   PYTHON=path       the interpreter for the peers
#   THREADS=2         for every contender; 1 by default
#   REPEATS=5         timed calls after the warm-up; by default 2 to 10, by the size of the case
#   TOLERANCE=1e-4    for every contender but NFFT3, whose gridding is fixed; 1e-8 by default,
#                     1e-6 for the FPT, and 1e-5 for K, L, M and P
#   PLACES=point      all nodes at one point; or PLACES=file, its orientations over and over
#                     (problems/places.h). By default they are uniform. The texture is
#                     SHARED_DATA/titanium.txt if that exists, and otherwise a few clusters
#   ISA=avx2          a cap on our instruction set: plain, sse2, neon, avx2 or avx512.
#                     avx2 and sse2 cap ducc0 too
#   LOOSEN=1          raises ducc0's tolerance until its error is that of our first contender
#   OVERSAMPLING=2    our grid by hand
#   WIDTH=12          our window's width by hand
#
# The contenders on FFTW are no peers: a table of their own sets them against our default. Its mean over
# the cases A to H should be at most 1.35:
#
#   make bench CASES="A B C D E F G H" ONLY="gaussian gaussian-fftw" PEERS=no
#
# A case of your own takes the place of the table:
#
#   make bench BANDWIDTH=48 NODES=1e5 [REAL=1] [LEFT=D2] [RIGHT=O]
#   make bench BANDWIDTH=48 TRANSFORM=wigner
#   make bench BANDWIDTH=47 TRANSFORM=grid [REAL=1] [LEFT=D2] [RIGHT=O] [ONLY=gauss-legendre]
#   make bench BANDWIDTH=32 NODES=2e4 TRANSFORM=fpt
#   make bench BANDWIDTH=300 NODES=1e6 TRANSFORM=beam REAL=1 ORDERS=5    (the orders -4 to 4)
#
# SWEEP=nodes or SWEEP=bandwidth leads up to your case in STEPS=13 equal ratios, and writes the times to
# $(BUILD)/bench as CSV and SVG.
#
# `make scale BANDWIDTH=512 NODES=1e7 [REAL=1] [THREADS=2] [ONLY=gaussian]` runs our NSOFT alone in one process,
# for cases that fill the machine (tables/scale.c). It runs gaussian-fftw only if ONLY names it.
#
# `make calibrate [REPEATS=3] [ISA=avx2]` measures the header's two tables in about five minutes: the errors of
# the windows, and the prices of the cost model. It also shows how far the plan's choice is from the best grid.
#
# After `make bench-programs`, the driver takes the same settings in lower case. It runs the peers
# only when given python=, an interpreter that has them, and then from the top of the repository:
#
#   build/bench/driver bandwidth=48 nodes=1e5 real=1 tolerance=1e-4 only=gaussian
#
# A contender is one way to compute a transform: ours with some options, or a peer, which is another
# library. The driver makes the data and the exact answers, runs each contender in a worker process of
# its own, and prints the tables. Each folder here has one job:
#
#   problems/    what is measured: the lists of cases and contenders, and their random data
#   driver/      the main program: it times the workers, and prints the results
#   ours/        the calls of so3dfs.h, and the worker that makes them
#   peers/       all the Python: the worker that calls the peers, and the script that installs them
#   checks/      the errors of a contender's output, against the defining sums of tests/support/sums.h
#   tables/      the programs that print a table of their own: those above, and `make scale`
#   calibrate/   `make calibrate`, which looks inside the implementation
#   paper/       `make paper`
#   plot/        CSV files and SVG figures
#   common/      what several programs need: settings, clocks, memory, and the talk with a worker

BENCH_SOURCE = tests/bench
BENCH_BUILD = $(BUILD)/bench
BENCH_OBJECTS = $(BENCH_BUILD)/objects
BENCH_HEADERS := so3dfs.h tests/internal/window_error.h \
  $(addprefix tests/support/,figure_file.h splitmix.h sums.h wide.h) $(wildcard $(BENCH_SOURCE)/*/*.h)

# What the manual tells users to build with. CFLAGS has no say, as it may hold -march=native.
BENCH_CFLAGS = -O2 $(OPENMP)

# The tests' defining sums run in double here; tests/support/wide.h says why.
bench_compile = $(CC) -I. -DWIDE_IS_DOUBLE $(CPPFLAGS) $(FFTW_CFLAGS) $(WARNINGS) $(BENCH_CFLAGS)

# The parts that programs are linked from. $(call bench_objects,parts) adds those that all of them need.
BENCH_COMMON = common/settings common/stages common/support common/words problems/cases problems/groups
BENCH_PROBLEM = problems/places problems/problem problems/signals
BENCH_OURS = ours/allocations ours/beam ours/job ours/library
BENCH_SUMS = checks/series support/sums
BENCH_DRIVER = $(addprefix driver/,driver fpt_ratios measure ratios report rule_ratios sweep)
BENCH_PLOT = plot/axis plot/figure plot/progress plot/table
bench_objects = $(patsubst %,$(BENCH_OBJECTS)/%.o,$(BENCH_COMMON) $(1))

# All programs but the driver.
BENCH_WITH_LIBRARY = our-worker texture polycrystal surveys gains limits reading shells convolve interpolator \
  scale errors prices

.PHONY: bench bench-programs scale calibrate

bench-programs: $(addprefix $(BENCH_BUILD)/,driver $(BENCH_WITH_LIBRARY))

$(BENCH_OBJECTS)/%.o: $(BENCH_SOURCE)/%.c $(BENCH_HEADERS) | need-fftw
	@mkdir -p $(@D)
	$(bench_compile) -c $< -o $@

$(BENCH_OBJECTS)/support/%.o: tests/support/%.c $(BENCH_HEADERS)
	@mkdir -p $(@D)
	$(bench_compile) -c $< -o $@

# odf's reader, built as the rest of the benchmark is.
$(BENCH_OBJECTS)/odf/%.o: examples/odf/%.c $(ODF_HEADERS) | need-fftw
	@mkdir -p $(@D)
	$(CC) -std=c99 -I. $(CPPFLAGS) $(FFTW_CFLAGS) $(WARNINGS) $(BENCH_CFLAGS) -c $< -o $@

$(BENCH_OBJECTS)/tables/reading.o: $(ODF_HEADERS)

$(BENCH_BUILD)/driver: $(call bench_objects,$(BENCH_DRIVER) $(BENCH_PROBLEM) $(BENCH_PLOT) $(BENCH_SUMS) \
    checks/beam_sums checks/difference checks/grid_error checks/sample common/machine common/worker)
	$(CC) $(BENCH_CFLAGS) $^ -o $@ $(LDFLAGS) -lm

$(BENCH_BUILD)/our-worker: $(call bench_objects,ours/our_worker $(BENCH_OURS))
$(BENCH_BUILD)/texture: $(call bench_objects,tables/texture $(BENCH_OURS) $(BENCH_SUMS) checks/kernel_sum \
    common/worker problems/places)
$(BENCH_BUILD)/polycrystal: $(call bench_objects,tables/polycrystal $(BENCH_OURS) common/worker problems/places \
    support/figure_file)
$(BENCH_BUILD)/surveys: $(call bench_objects,tables/surveys $(BENCH_OURS))
$(BENCH_BUILD)/gains: $(call bench_objects,tables/gains $(BENCH_OURS) $(BENCH_PROBLEM))
$(BENCH_BUILD)/limits: $(call bench_objects,tables/limits tables/peak $(BENCH_OURS) $(BENCH_PROBLEM))
$(BENCH_BUILD)/reading: $(call bench_objects,tables/reading $(BENCH_OURS) common/worker) \
    $(ODF_READER:examples/%.c=$(BENCH_OBJECTS)/%.o)
$(BENCH_BUILD)/shells: $(call bench_objects,tables/shells $(BENCH_OURS) checks/difference common/worker \
    problems/signals)
$(BENCH_BUILD)/convolve: $(call bench_objects,tables/convolve $(BENCH_OURS) checks/difference common/worker)
$(BENCH_BUILD)/interpolator: $(call bench_objects,tables/interpolator $(BENCH_OURS) $(BENCH_SUMS) common/machine \
    common/worker problems/signals)
$(BENCH_BUILD)/scale: $(call bench_objects,tables/scale $(BENCH_OURS) common/machine)
$(BENCH_BUILD)/errors: $(call bench_objects,calibrate/errors $(BENCH_PLOT))
$(BENCH_BUILD)/prices: $(call bench_objects,calibrate/prices calibrate/trials $(BENCH_PROBLEM))
$(addprefix $(BENCH_BUILD)/,$(BENCH_WITH_LIBRARY)):
	$(CC) $(BENCH_CFLAGS) $^ -o $@ $(LDFLAGS) $(FFTW_LIBS)

# Settings come from make's command line only: names such as WIDTH and NODES are common in environments.
bench_value = $(if $(filter command,$(origin $(1))),$($(1)))
bench_word = $(if $(call bench_value,$(1)),'$(shell echo $(1) | tr A-Z a-z)=$($(1))')
BENCH_SETTINGS = CASES ONLY THREADS REPEATS TOLERANCE ISA LOOSEN OVERSAMPLING WIDTH \
  TRANSFORM BANDWIDTH NODES REAL LEFT RIGHT ORDERS PLACES SWEEP STEPS ROWS
bench_words = $(foreach name,$(BENCH_SETTINGS),$(call bench_word,$(name)))

# The Makefile's own default for PYTHON is no choice of the user's, and may well be too old.
BENCH_PYTHON = $(if $(filter command environment,$(origin PYTHON)),$(PYTHON))

BENCH_TEXTURE = $(SHARED_DATA)/titanium.txt

bench: bench-programs $(if $(filter no,$(call bench_value,PEERS)),,$(SHARED_LIBRARY))
	@if [ '$(call bench_value,PEERS)' != no ] && \
	  sh $(BENCH_SOURCE)/peers/install-peers.sh $(BENCH_BUILD)/venv '$(BENCH_PYTHON)'; then \
	  set -- python=$(BENCH_BUILD)/venv/bin/python; \
	fi; \
	SO3DFS_LIBRARY=$(SHARED_LIBRARY) \
	  $(BENCH_BUILD)/driver "$$@" $(if $(wildcard $(BENCH_TEXTURE)),'texture=$(BENCH_TEXTURE)') $(bench_words)

scale: $(BENCH_BUILD)/scale
	@$< $(bench_words)

calibrate: $(BENCH_BUILD)/errors $(BENCH_BUILD)/prices
	@$(BENCH_BUILD)/errors $(BENCH_BUILD) && echo
	@$(BENCH_BUILD)/prices $(bench_words)
