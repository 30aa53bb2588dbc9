PYTHON ?= $(shell python3.11 -c 'print("python3.11")' 2>/dev/null || echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check
INSTALLED := .venv/.installed

.PHONY: install bench demo docs lint lowest lowest-install models pytest quick skinny test

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/weeklong demo

docs: $(INSTALLED)
	$(BIN)/python -m manual.reference
	$(BIN)/mkdocs build

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks.speed.bench

# Trains the built-in networks again, in place. DATA is a folder with harth-part, har70plus and sens-thigh.
MOUNTING := mounting-1
TEACHER := activity-1
STUDENT := activity-2
WORK := build/models
WEIGHTS := platform/weeklong/inference/weights
models: export WEEKLONG_HOME = $(WORK)/home
models: $(INSTALLED)
	@test -d "$(DATA)/sens-thigh" || { echo "Give DATA=FOLDER, with harth-part, har70plus and sens-thigh in it."; exit 2; }
	rm -rf $(WORK)
	$(BIN)/weeklong learn-mounting --data "$(DATA)/harth-part" --data "$(DATA)/har70plus" \
		--data "$(DATA)/sens-thigh=x,z,-y" --out $(WORK)/mounting.safetensors
	cp $(WORK)/mounting.safetensors platform/weeklong/prepare/mounting/$(MOUNTING).safetensors
	mkdir -p $(WORK)/labelled
	cp -RL "$(DATA)/harth-part" "$(DATA)/har70plus" "$(DATA)/sens-thigh" $(WORK)/labelled && chmod -R u+w $(WORK)/labelled
	$(BIN)/weeklong ingest $(WORK)/labelled --reorient --mounting $(MOUNTING) --optional-sensor back --resample 25 \
		--out $(WORK)/shards
	$(BIN)/weeklong evaluate --data $(WORK)/shards --recipe free-living-built-in --protocol holdout:S025,509,P14 \
		--register $(TEACHER)
	$(BIN)/weeklong export --model $(TEACHER) --bundle --out $(WORK)/$(TEACHER)
	install -D -m 644 -t $(WEIGHTS)/$(TEACHER) $(WORK)/$(TEACHER)/bundle.json $(WORK)/$(TEACHER)/weights.safetensors
	$(BIN)/weeklong pretrain --data $(WORK)/shards --labelled $(WORK)/shards --teacher builtin:$(TEACHER) \
		--recipe student-built-in --name $(STUDENT)
	$(BIN)/weeklong export --model $(STUDENT) --bundle --out $(WORK)/$(STUDENT)
	install -D -m 644 -t $(WEIGHTS)/$(STUDENT) $(WORK)/$(STUDENT)/bundle.json $(WORK)/$(STUDENT)/weights.safetensors

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The light install by itself, in which the tests run the first tutorial.
SKINNY := build/skinny
skinny: $(SKINNY)/.installed
$(SKINNY)/.installed: $(INSTALLED) skinny/pyproject.toml $(shell find platform -type f -not -path '*/__pycache__/*' -not -path '*.egg-info/*')
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(SKINNY)
	$(BIN)/uv pip install --quiet --python $(SKINNY) --constraint constraints.txt --refresh-package weeklong-skinny ./skinny
	touch $@

pytest: skinny
	WEEKLONG_TEST_SKINNY=$(abspath $(SKINNY)) $(BIN)/pytest --numprocesses=2

# For the work between two commits: no Ray, no servers and no real recordings.
quick: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/pytest --quiet --numprocesses=2 -m "not thorough"

test: lint pytest

# The oldest version of each dependency that pyproject.toml allows. The benchmarks' baselines need newer ones.
LOWEST := build/lowest
lowest-install:
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --python $(LOWEST) --resolution lowest-direct --editable .
	$(LOWEST)/bin/uv pip install --python $(LOWEST) --editable '.[dev]'

lowest: lowest-install
	$(LOWEST)/bin/pytest --numprocesses=2 --ignore=tests/benchmarks

# pip runs only when the dependencies may have changed, so an installed checkout works offline.
$(INSTALLED): pyproject.toml constraints.txt
	@echo "Installing into .venv; the first time takes a few minutes."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --quiet --constraint constraints.txt --editable '.[dev,bench]'
	touch $@

