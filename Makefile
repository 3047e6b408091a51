VENV ?= .venv
PYTHON ?= python3
PY := $(VENV)/bin/python
NATIVE := $(shell find squic -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
INSTALLED := $(VENV)/.installed
ARM_TESTS := tests/covariance tests/linalg tests/solver
BENCH_FLAGS := $(if $(DATA),--data $(DATA)) $(if $(RELEASE),--release $(RELEASE)) $(if $(LIBSQUIC),--libsquic $(LIBSQUIC))

.PHONY: demo test test-lowest test-latest test-arm lint docs wheel sanitize bench bench-quick clean

demo: $(INSTALLED)
	$(PY) examples/demo.py

test: $(INSTALLED)
	$(PY) -m pytest --quiet --numprocesses auto --dist loadfile

test-lowest test-latest:
	scripts/check_install.sh $(PYTHON) $(@:test-%=%)

test-arm: $(INSTALLED)
	scripts/check_arm.sh $(VENV) -k "not CHOLMOD and not multigrid" --ignore-glob "*/test_dask.py" $(ARM_TESTS)

lint: $(INSTALLED)
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(VENV)/bin/lint-imports --no-cache

docs: $(INSTALLED)
	$(PY) -m mkdocs build --strict

wheel: $(INSTALLED)
	scripts/check_wheel.sh $(VENV)

sanitize: $(INSTALLED)
	scripts/check_memory.sh $(VENV) --numprocesses auto --dist loadfile

bench: $(INSTALLED)
	$(PY) benchmarks/run.py $(BENCH_FLAGS)
	for name in recovery path models latent; do $(PY) benchmarks/$$name.py $(if $(DATA),--data $(DATA)) || exit; done
	for name in routes random_model reading preparing explorer forecast; do $(PY) benchmarks/$$name.py || exit; done

bench-quick: $(INSTALLED)
	$(PY) benchmarks/run.py --quick $(BENCH_FLAGS)

$(INSTALLED): pyproject.toml setup.py $(NATIVE)
	PYTHON=$(PYTHON) scripts/setup.sh $(VENV)
	touch $@

clean:
	rm -rf $(VENV) build dist site wheelhouse *.egg-info
	find squic -name '*.so' -delete
