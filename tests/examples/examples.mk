# The tests of the examples, included by the Makefile. `make test` runs the first.
#
#   make test-examples      the small examples and odf, as a user runs them
#   make test-fuzz          odf's readers on damaged files, under the sanitizers; FUZZ_RUNS=20000 FUZZ_SEED=1
#   make test-static        odf, linked statically
#   make test-mpi           1, 2 and 3 ranks on this machine; needs Open MPI
#   make test-python        odf's results and files, against NumPy and SciPy, which it installs
#   make test-walkthrough   follows docs/odf-walkthrough.md; it is part of test-docs

FUZZ_RUNS = 20000
FUZZ_SEED = 1
PYTHON_VENV = $(BUILD)/python-venv

.PHONY: test-examples test-fuzz test-static test-mpi test-python test-walkthrough

$(TESTS_BUILD)/numbers: tests/examples/numbers.c $(BUILD)/odf-parts/numbers.o
	@mkdir -p $(@D)
	$(CC) $(compile_flags) $^ -o $@ $(LDFLAGS) -lm

test-examples: $(EXAMPLES) $(TESTS_BUILD)/numbers
	$(TESTS_BUILD)/numbers
	sh tests/examples/small.sh $(BUILD)
	for part in tables rotations ang ctf vpsc pole_tables inputs results questions outputs; do \
	  sh tests/examples/odf_$$part.sh $(BUILD) || exit 1; \
	done

$(TESTS_BUILD)/fuzz: tests/examples/fuzz.c $(ODF_READER) $(ODF_HEADERS) $(BUILD)/so3dfs.o
	@mkdir -p $(@D)
	$(CC) $(compile_flags) $(TESTS_SANITIZE) -O1 $(filter %.c %.o,$^) -o $@ $(LDFLAGS) $(FFTW_LIBS)

test-fuzz: $(TESTS_BUILD)/fuzz
	$< $(FUZZ_RUNS) $(FUZZ_SEED)

# It puts the usual tool back afterwards, so it must not run beside other goals.
test-static:
	$(MAKE) odf STATIC=1
	! readelf -l -d $(BUILD)/odf | grep -e INTERP -e NEEDED
	sh tests/examples/odf_results.sh $(BUILD)
	sh tests/examples/odf_outputs.sh $(BUILD)
	$(MAKE) odf

test-docs: test-walkthrough

test-walkthrough: $(BUILD)/odf
	sh tests/examples/odf_walkthrough.sh $(BUILD)

test-mpi: $(BUILD)/mpi
	sh tests/examples/mpi.sh $(BUILD)

$(PYTHON_VENV)/installed: examples/python/requirements.txt
	$(PYTHON) -m venv --clear $(PYTHON_VENV)
	$(PYTHON_VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

test-python: $(PYTHON_VENV)/installed $(SHARED_LIBRARY) $(BUILD)/odf
	SO3DFS_LIBRARY=$(SHARED_LIBRARY) ODF=$(BUILD)/odf PYTHONPATH=examples/python \
	  $(PYTHON_VENV)/bin/python -B -m unittest discover -s tests/examples
