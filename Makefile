PYTHON ?= python3
BIN := .venv/bin
MOTOR := sample_data/motor.parquet --obs Y --weight Exposure --pred glm1 --pred glm2

.PHONY: demo test test-lowest test-engines test-browser lint bench coverage-study warning-study stubs samples report picture clean

demo: .venv/plot.installed
	$(BIN)/gini score $(MOTOR)

test: .venv/dev.installed
	$(BIN)/pytest -q

# The lowest versions that pyproject.toml allows, in an environment of their own.
test-lowest:
	$(PYTHON) -m venv .venv/lowest
	$(PYTHON) tests/lowest_versions.py > .venv/lowest/versions.txt
	.venv/lowest/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint .venv/lowest/versions.txt --editable ".[test]"
	.venv/lowest/bin/pytest -q

# Needs PostgreSQL's programs and a Java runtime. The tests start and stop their own servers.
test-engines: .venv/engines.installed
	$(BIN)/pytest -q -m server $(ARGS)

test-browser: .venv/dev.installed
	$(BIN)/pytest -q -m browser

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict gini_cli
	$(BIN)/mypy --strict --platform win32 gini_cli
	$(BIN)/mypy --strict --platform darwin gini_cli

bench: .venv/bench.installed
	$(BIN)/python -m tests.benchmarks.run $(ARGS)

coverage-study: .venv/dev.installed
	$(BIN)/python -m tests.benchmarks.coverage_study

warning-study: .venv/dev.installed
	$(BIN)/python -m tests.benchmarks.warning_study

stubs: .venv/dev.installed
	$(BIN)/python -m tests.stubs

samples: .venv/plot.installed
	$(BIN)/python sample_data/make_samples.py

report: .venv/plot.installed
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

# One marker for each extra of pyproject.toml.
.venv/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
