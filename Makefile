PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

# The tests start tvgeo hundreds of times, and each would compile its source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo setup lint test test-kafka test-deploy test-helm test-acls test-upgrade test-image test-lowest wheels chaos follow-faults kafka bench clean-kernels constraints

demo: .venv/.product  ## Stream a synthetic world through the pipeline
	@$(BIN)/tvgeo demo

setup: .venv/.everything  ## Install tvgeo, its extras and the development tools into .venv

lint: setup  ## ruff on all code; strict mypy, for three systems, and the direction of imports on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --platform linux
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

test: setup  ## Every test. Those that lack a tool are skipped, and say so
	$(BIN)/pytest --numprocesses 4 --dist loadfile

test-kafka: setup  ## Only the tests on a real broker
	$(BIN)/pytest -m kafka

test-deploy: setup  ## The checks of the chart, the Compose file and the alerts, with the image's kernels
	IMAGE_KERNELS=1 $(BIN)/pytest -m deploy

test-helm: setup  ## Install, backfill, upgrade, resize and roll back the chart on a real API server, with Helm 3 and 4
	bash .ci/fetch-kubernetes
	CI=1 $(BIN)/pytest tests/deploy/test_chart_upgrades.py

test-acls: setup  ## Run each command with its least ACLs, and then without each of them in turn
	$(BIN)/pytest tests/stream/kafka/client/test_security.py tests/stream/kafka/topics/acls_in_turn.py

test-upgrade: setup  ## Upgrade a deployment of the last release under load
	$(BIN)/pytest tests/stream/kafka/upgrade.py

test-image: setup  ## Build the image with podman, and run the chart's pods on it: make test-image [BUILD="--pull=never"]
	CI=1 IMAGE_BUILD_OPTIONS="$(BUILD)" $(BIN)/pytest tests/deploy/image_runs.py

test-lowest:  ## The tests on the oldest versions that pyproject.toml allows: make test-lowest [TESTS=tests/files]
	$(PYTHON) -m venv --clear .cache/lowest
	$(PYTHON) -m scripts.lowest_versions > .cache/lowest/constraints.txt
	.cache/lowest/bin/python -m pip install --quiet --constraint .cache/lowest/constraints.txt --editable '.[kafka,dask,dev]'
	.cache/lowest/bin/pytest $(TESTS)

wheels: $(BIN)/python  ## Check that what the file commands and Dask need has wheels for macOS and Windows
	for platform in macosx_14_0_arm64 win_amd64; do \
		$(BIN)/python -m pip download --quiet --only-binary :all: --platform $$platform --dest .cache/wheels '.[dask]' || exit; \
	done

chaos: setup  ## The long failure test on three brokers: make chaos [FILE=tweets.jsonl] [ARGS="--seed 1 --faults 20"]
	$(BIN)/python -m tests.stream.kafka.chaos $(FILE) $(ARGS)

follow-faults: setup  ## Follow a stand-in for Bluesky through 100 faults: make follow-faults [ARGS="FAULTS SEED"]
	$(BIN)/python -m tests.stream.live.faults $(ARGS)

kafka: setup  ## Run a Kafka broker on loopback until Ctrl-C
	$(BIN)/python -m tests.stream.kafka.broker

bench: setup  ## Time every interface: make bench DATA=folder [ONLY="ingest kafka", or all]
	$(BIN)/python -m benchmarks $(ONLY) $(if $(DATA),--data $(DATA))

clean-kernels:  ## Forget the compiled kernels
	find core stream batch -name '*.nb[ic]' -delete

constraints:  ## Pin the newest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear .cache/pins
	.cache/pins/bin/python -m pip install --quiet '.[kafka,dask,dev]'
	.cache/pins/bin/python -m pip freeze --exclude tvgeo > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tvgeo needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/.everything: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[kafka,dask,dev]'
	@touch $@ .venv/.product
