PYTHON ?= python3
BIN := .venv/bin

# The tests run on every core already, so threads inside each only get in the way.
test test-browser validate: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-browser validate lint bench docs install clean

demo: install
	$(BIN)/tol apta stacks/pin.yaml

# Many tests start the command, which would compile itself each time where bytecode is not written.
test: .venv/.test
	$(BIN)/python -m compileall -q tolcli
	$(BIN)/pytest -q -n auto --dist worksteal

# It needs Chromium on PATH, and libGL for the CAD kernel. On Debian: apt-get install chromium libgl1
test-browser: .venv/.browser
	$(BIN)/pytest -q tests/browser

validate: .venv/.test
	$(BIN)/pytest -q -n auto -m validation
	$(BIN)/python -m tests.benchmarks.differential
	$(BIN)/python -m tests.benchmarks.brute_force
	$(BIN)/python -m tests.benchmarks.brute_force 240 patterns
	$(BIN)/python -m tests.benchmarks.questions
	$(BIN)/python -m tests.benchmarks.steel_parts
	$(BIN)/python -m tests.benchmarks.calibration
	$(BIN)/python -m tests.benchmarks.calibration 40 0.25
	$(BIN)/python -m tests.benchmarks.play_calibration 30
	$(BIN)/python -m tests.benchmarks.fit_calibration 100 0

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m tests.benchmarks
	$(BIN)/python -m tests.benchmarks.black_boxes
	$(BIN)/python -m tests.benchmarks.witness_cost
	$(BIN)/python -m tests.benchmarks.cad_speed

docs: .venv/.browser
	$(BIN)/python docs/draw_pictures.py

install: .venv/.run

.venv/.run: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# One stamp for each optional group of packages in pyproject.toml.
.venv/.test .venv/.browser .venv/.lint .venv/.bench: .venv/.%: .venv/.run
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache .import_linter_cache
