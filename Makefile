PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --only-binary :all: \
	--no-header --no-annotate pyproject.toml
# Each stamp stands for an installed lock file. Reading the book needs only the first.
BOOK := .venv/has-book
DEV := .venv/has-dev
LAB := .venv/has-lab

.PHONY: book pdf test test-slow lint lab refresh lock

book: $(BOOK)
	$(BIN)/ecpaper build --site-url "$$SITE_URL" --repo-url "$$REPO_URL" $(BOOK_FLAGS)

pdf: $(BOOK)
	$(BIN)/ecpaper pdf

test: $(DEV)
	$(PYTEST) -m "not slow"

test-slow: $(DEV)
	$(PYTEST) -m slow tests

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

lab: $(LAB)
	$(BIN)/jupyter lab book/index.ipynb --ServerApp.root_dir=. $(LAB_FLAGS)

refresh: $(BOOK)
	$(BIN)/python -m ecpaper._publish.notebooks $(NOTEBOOKS)

lock:
	$(COMPILE) --extra book --extra dev -o requirements-dev.lock
	$(COMPILE) --extra book --extra lab --constraint requirements-dev.lock -o requirements-lab.lock
	$(COMPILE) --extra book --constraint requirements-dev.lock -o requirements.lock

$(BOOK): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.lock
	$(INSTALL) --no-deps -e .
	touch $@

$(DEV) $(LAB): .venv/has-%: requirements-%.lock $(BOOK)
	$(INSTALL) -r $<
	touch $@
