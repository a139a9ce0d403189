PYTHON ?= python3
BIN := .venv/bin

.PHONY: floors mutants quick verify test suite lint

verify: .venv/run
	$(BIN)/ovsf verify

test: .venv/dev
	$(MAKE) --jobs=2 lint suite

# The tests that take under a second each.
quick: .venv/dev
	$(BIN)/pytest -n 2 --dist worksteal -m 'not slow' --ignore tests/end_to_end

suite: .venv/dev
	$(BIN)/python -m compileall -q model specs checks
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The lowest version of each package that pyproject.toml allows.
floors:
	$(PYTHON) -m venv --clear .floors
	grep -o '[a-z0-9-]*[a-z0-9]>=[0-9.]*' pyproject.toml | sed 's/>=/==/' >.floors/lowest.txt
	.floors/bin/pip install --quiet --constraint .floors/lowest.txt --editable '.[cvc5,fast]'
	.floors/bin/ovsf prove --height 2 --solver cvc5
	.floors/bin/ovsf verify

mutants: .venv/dev
	$(BIN)/python -m mutants $(MUTANTS)

.venv/run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

# pip would compile on one core. A package may ship a file that does not compile.
.venv/dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	-$(BIN)/python -m compileall -qq -j 0 .venv/lib
	touch .venv/run $@
