PYTHON ?= python3
BIN := .venv/bin
MOTOR := sample_data/motor.parquet --obs Y --weight Exposure --pred glm1 --pred glm2

PYTEST := pytest -q -n auto --maxprocesses 4 --dist worksteal
# How much runs on the slow paths: fewest, quick, thorough or every. See tests/selection.py.
CASES ?= quick
LOWEST_CASES ?= fewest
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# uv installs in seconds what takes pip minutes. It reads UV_DEFAULT_INDEX, not pip's settings.
UV := $(BIN)/uv --quiet
PLATFORMS := linux win32 darwin

# uv compiles no bytecode. If Python kept none either, each process would compile Polars anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-lowest test-memory test-postgres test-spark test-browser test-wheel
.PHONY: lint lint-style $(PLATFORMS:%=lint-types-%)
.PHONY: bench coverage-study warning-study stub samples report picture clean

demo: .venv/plain.installed
	$(BIN)/gini score $(MOTOR)

test: .venv/dev.installed
	$(BIN)/$(PYTEST) --cases $(CASES) $(ARGS)

# It goes on after a part fails, and fails at the end.
test-all:
	$(MAKE) --keep-going CASES=thorough LOWEST_CASES=thorough \
		test test-postgres test-browser test-wheel test-memory test-lowest test-spark

test-lowest: .venv/lowest/installed
	.venv/lowest/bin/$(PYTEST) --cases $(LOWEST_CASES) $(ARGS)

test-memory: .venv/dev.installed
	$(BIN)/$(PYTEST) --cases $(CASES) -m memory $(ARGS)

# Needs PostgreSQL's programs. The tests start and stop their own servers.
test-postgres: .venv/dev.installed
	$(BIN)/$(PYTEST) --cases $(CASES) -m postgres $(ARGS)

# Needs a Java runtime. The tests start and stop their own servers.
test-spark: .venv/engines.installed
	$(BIN)/$(PYTEST) --cases $(CASES) -m spark $(ARGS)

# Needs Chromium.
test-browser: .venv/dev.installed
	$(BIN)/pytest -q -m browser $(ARGS)

# The wheel must work by itself, away from the checkout and without any extra.
test-wheel:
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	$(PYTHON) -m venv "$$scratch/venv" && \
	"$$scratch/venv/bin/pip" install --quiet --disable-pip-version-check . && \
	test -f "$$scratch"/venv/lib/*/site-packages/gini_cli/__init__.pyi && \
	cp sample_data/motor.parquet "$$scratch" && cd "$$scratch" && \
	venv/bin/gini score motor.parquet --obs Y --weight Exposure --pred glm1 --min-gini 0.2 && \
	venv/bin/gini report motor.parquet --obs Y --weight Exposure --pred glm1 --output report.html

lint: lint-style $(PLATFORMS:%=lint-types-%)

lint-style: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

# With one cache, each platform would discard what the last one found.
$(PLATFORMS:%=lint-types-%): lint-types-%: stub
	$(BIN)/mypy --strict --platform $* --cache-dir .mypy_cache/$* gini_cli

bench: .venv/bench.installed
	$(BIN)/python -m tests.benchmarks.run $(ARGS)

coverage-study: .venv/dev.installed
	$(BIN)/python -m tests.benchmarks.coverage_study
	$(BIN)/python -m tests.benchmarks.monitoring_study
	$(BIN)/python -m tests.benchmarks.calibration_study

# On so few rows, more threads only wait for each other.
warning-study: .venv/dev.installed
	POLARS_MAX_THREADS=1 $(BIN)/python -m tests.benchmarks.warning_study
	POLARS_MAX_THREADS=1 $(BIN)/python -m tests.benchmarks.repeats_study

# What editors read. Installing writes it too, but not again when an option changes.
stub: .venv/dev.installed
	$(BIN)/python .hatch/stub.py

samples: .venv/plain.installed
	$(BIN)/python sample_data/make_samples.py

report: .venv/plain.installed
	$(BIN)/gini report $(MOTOR) --pred gbm --deviance poisson --by Area --period Year \
		--min-gini 0.15 --output report.html

# The README's two pictures. The second needs Chromium.
picture: report .venv/dev.installed
	$(BIN)/python -m tests.browser report.html docs/report.png
	$(BIN)/gini curve $(MOTOR) --output docs/curve.png

clean:
	rm -rf .venv build dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(PIP_INSTALL) uv

# The demo installs as a user does, with pip.
.venv/plain.installed: pyproject.toml | $(BIN)/python
	$(PIP_INSTALL) --editable .
	@touch $@

# One marker for each extra of pyproject.toml.
.venv/%.installed: pyproject.toml | $(BIN)/uv
	$(UV) pip install --python $(BIN)/python --editable ".[$*]"
	@touch $@

# The lowest versions that pyproject.toml allows, in an environment of their own.
.venv/lowest/installed: pyproject.toml tests/lowest_versions.py | $(BIN)/uv
	$(PYTHON) -m venv --clear --without-pip .venv/lowest
	$(PYTHON) tests/lowest_versions.py > .venv/lowest/versions.txt
	$(UV) pip install --python .venv/lowest/bin/python \
		--constraint .venv/lowest/versions.txt --editable ".[test]"
	@touch $@
