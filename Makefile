PYTHON ?= python3
OLDEST_PYTHON ?= 3.10
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-oldest lint types format benchmarks evaluation
.PHONY: integration integration-engines integration-others servers

$(VENV)/.installed: pyproject.toml setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

demo: $(VENV)/.installed
	$(BIN)/python examples/demo.py

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n auto

# The tests that lean most on the dependencies. `make test-oldest OLDEST_TESTS=tests` runs them all.
OLDEST_TESTS ?= tests/core tests/transforms/test_elements.py tests/transforms/test_encodings.py \
	tests/pipelines/io/read tests/pipelines/io/write tests/pipelines/io/bigquery \
	tests/pipelines/cli/test_config_file.py tests/pipelines/cli/test_outputs.py \
	tests/pipelines/faults/test_bounded_jobs.py::test_a_whole_pipeline_that_runs_twice_publishes_once \
	--ignore=tests/pipelines/io/read/formats/test_fuzz.py

# uv installs no bytecode, so Python must be free to write it.
test-oldest: $(VENV)-oldest/.installed
	PYTHONDONTWRITEBYTECODE= $(VENV)-oldest/bin/python -m pytest -q -n auto $(OLDEST_TESTS)

# Each NAME>=VERSION of pyproject.toml, at exactly VERSION. With uv, since pip's search for the
# other packages' matching versions is very slow.
$(VENV)-oldest/.installed: pyproject.toml setup.py $(VENV)/.installed-dev
	$(BIN)/uv venv --quiet --clear --seed --python $(OLDEST_PYTHON) $(@D)
	grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' >$(@D)/bounds.txt
	$(BIN)/uv pip install --quiet --python $(@D) --constraints $(@D)/bounds.txt --editable '.[dev]'
	touch $@

# Side by side, since the engines' tests spend much of their time waiting.
integration:
	$(MAKE) --jobs=2 integration-engines integration-others

integration-engines: servers
	$(VENV)-integration/bin/python -m pytest -q -m integration tests/integration

integration-others: servers
	$(VENV)-integration/bin/python -m pytest -q -m integration --ignore=tests/integration

# Needs Java 17, Maven and Go. Beam's Java parts are fetched at 2.77.0, so Python's must match.
servers: $(VENV)-integration/.installed
	$(VENV)-integration/bin/python -m tests.support.fetching

$(VENV)-integration/.installed: pyproject.toml setup.py
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.[dev]' apache-beam==2.77.0
	touch $@

benchmarks: $(VENV)-integration/.installed
	$(VENV)-integration/bin/python -m pip install --quiet --editable '.[bench]'
	$(VENV)-integration/bin/python -m benchmarks

evaluation: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.evaluation

lint: $(VENV)/.installed-dev types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setup.py's mapping, so it checks a copy in the installed shape.
types: $(VENV)/.installed-dev
	rm -rf build/typed && mkdir -p build/typed
	cp -R core build/typed/mtcsc && cp -R transforms pipelines build/typed/mtcsc/
	$(BIN)/mypy -p mtcsc

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
