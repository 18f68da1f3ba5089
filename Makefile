PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip install --quiet

BUILD_PACKAGES = python3-venv python3-dev gcc libc6-dev pkg-config libasound2-dev libsystemd-dev
TEST_PACKAGES = chromium e2fsprogs fdisk ffmpeg firefox-esr git ngspice poppler-utils shellcheck systemd udev xz-utils
BENCH_PACKAGES = pulseaudio pulseaudio-utils libasound2-plugins

# The drivers' libraries build only on Linux. Elsewhere the demo runs without them, and is silent.
DEVICE = $(if $(filter Linux,$(shell uname -s)),[device])

# The tests start hundreds of processes, and each would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo setup test lint lint-python test-packages test-oldest bench pictures catalogues manual lock bundle image check-kit

demo: setup
	$(BIN)/stetho demo $(ARGS)

setup: $(VENV)/.installed

test: lint
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not realtime"
	$(BIN)/pytest -q -m realtime

# With `make -j2`, the test packages are installed while the Python is being checked.
lint: lint-python test-packages
	shellcheck -x .ci/run scripts/* $$(find deploy -type f ! -path "*/files/*" ! -name "*.in" ! -name "*.py*")

lint-python: $(VENV)/.test-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The numpy and scipy of Raspberry Pi OS Bookworm.
test-oldest: test-packages
	$(MAKE) VENV=.venv-oldest PINS="numpy==1.24.* scipy==1.10.*" .venv-oldest/.test-tools
	.venv-oldest/bin/pytest -q -n 2 --dist worksteal -m "not realtime"
	.venv-oldest/bin/pytest -q -m realtime

bench: setup
	@scripts/system-packages $(BENCH_PACKAGES)
	$(PIP) biosppy peakutils
	$(BIN)/python -m benchmarks $(ARGS)

# Redraws the stored screens and the manual's pictures of them.
pictures: $(VENV)/.test-tools
	$(BIN)/python -m tests.ui.screen.scenes

# Brings the translations in step with the phrases.
catalogues: $(VENV)/.test-tools
	$(BIN)/python -m tests.text.catalogues $(ARGS)

# Rewrites the man page and the shell completion from the commands' help.
manual: $(VENV)/.test-tools
	$(BIN)/python -m tests.cli.manual

# The versions that the offline bundle holds. `make lock ARGS=--upgrade` takes newer ones.
lock: setup
	$(PIP) uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra device --no-annotate \
		--custom-compile-command "make lock" --output-file requirements.lock pyproject.toml deploy/requirements.in $(ARGS)

bundle:
	deploy/bundle

image:
	@deploy/image "$$BASE" "$$BOARD"

# Slow, and needs root: containers, qemu and a machine with no compiler.
check-kit:
	for check in container machine arm64 card no-compiler; do deploy/checks/$$check || exit; done

test-packages: $(VENV)/.created
	@scripts/system-packages $(TEST_PACKAGES)

$(VENV)/.created:
	@scripts/system-packages $(BUILD_PACKAGES)
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml $(VENV)/.created
	$(PIP) --editable ".$(DEVICE)" $(PINS)
	@touch $@

$(VENV)/.test-tools: $(VENV)/.installed
	$(PIP) --editable ".[test]" $(PINS)
	@touch $@

include hw/hardware.mk
