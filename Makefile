PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: proofs test lint

# Each script proves its theorems and writes their certificates; a new process then verifies them.
proofs: $(VENV)/installed
	@set -e; mkdir -p proofs/certificates; cd proofs/certificates; \
	for name in center_manifold manifolds connections; do \
		echo; echo "== proofs/$$name.py"; \
		rm -f $$name*.json; \
		"$(abspath $(BIN))/python" -u ../$$name.py; \
		"$(abspath $(BIN))/python" -m rigorous verify --quiet $$name*.json; \
	done

test: $(VENV)/tested
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/tested
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/tested: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[test]'
	@touch $@
