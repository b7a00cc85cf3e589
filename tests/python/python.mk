# The tests of the Python package, included by the Makefile. They install what they need with pip.
#
#   make test-package           the package in the checkout, on the library of `make shared`
#   make test-package-install   installs it from a git URL, a wheel and an sdist, and runs the main job on each
#   make bench-python           what the package adds to a call, in microseconds

PACKAGE_PYTHON = $(abspath $(PYTHON_VENV))/bin/python
PACKAGE_IN_CHECKOUT = SO3DFS_LIBRARY='$(abspath $(SHARED_LIBRARY))' PYTHONPATH='$(CURDIR)/examples/python'
PACKAGE_WAYS = git wheel sdist

.PHONY: bench-python test-package test-package-install $(PACKAGE_WAYS:%=test-package-%)

$(PYTHON_VENV)/installed-for-package: tests/python/requirements.txt $(PYTHON_VENV)/installed
	$(PYTHON_VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

test-package: $(PYTHON_VENV)/installed-for-package $(SHARED_LIBRARY)
	$(PACKAGE_IN_CHECKOUT) CC='$(CC)' '$(PACKAGE_PYTHON)' -B -X faulthandler -m unittest discover -s tests/python

test-package-install: $(PACKAGE_WAYS:%=test-package-%)

$(PACKAGE_WAYS:%=test-package-%): test-package-%: $(PYTHON_VENV)/installed-for-package
	sh tests/python/install.sh $* '$(PACKAGE_PYTHON)' $(VERSION)

test-package-sdist: | need-fftw

bench-python: $(PYTHON_VENV)/installed $(SHARED_LIBRARY)
	@$(PACKAGE_IN_CHECKOUT) '$(PACKAGE_PYTHON)' -B tests/bench/peers/overhead.py
