PYTHON ?= python3
VENV ?= .venv
export WINDOWS_VENV ?= $(CURDIR)/.venv-windows
BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip install --quiet

BUILD_PACKAGES = python3-venv python3-dev gcc libc6-dev pkg-config libasound2-dev libsystemd-dev
TEST_PACKAGES = chromium e2fsprogs fdisk ffmpeg firefox-esr git ngspice poppler-utils shellcheck systemd udev xz-utils
WINDOWS_PACKAGES = wine wine64
BENCH_PACKAGES = pulseaudio pulseaudio-utils libasound2-plugins

# The drivers' libraries build only on Linux. Elsewhere the demo has sound only in the browser.
DEVICE = $(if $(filter Linux,$(shell uname -s)),[device])

WINDOWS_TESTS = $(addprefix tests/,cli evaluation export formats patients recordings report test_api.py test_config.py test_folder_lock.py)

# The tests start hundreds of processes, and each would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo setup test lint lint-python test-packages test-oldest test-windows bench pictures page-pictures animation catalogues manual lock bundle image check-kit

# In the browser if there is one, and otherwise in the terminal.
DEMO_FRONT = $$($(BIN)/python -m appliance.sim.browser.default_browser && echo --browser)
demo: setup
	$(BIN)/stetho demo $(if $(filter --headless --listen,$(ARGS)),,$(DEMO_FRONT)) $(ARGS)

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

# Under Wine: first the commands, whose results must be those of Linux, and then the tests of all that they use.
# Those tests read their own files as UTF-8.
test-windows: $(VENV)/.test-tools $(WINDOWS_VENV)/.installed
	STETHO_UNDER_WINE=1 $(BIN)/pytest -q tests/test_windows.py
	PYTHONUTF8=1 scripts/windows-python -m pytest -q -o tmp_path_retention_policy=failed $(WINDOWS_TESTS)

bench: setup
	@scripts/system-packages $(BENCH_PACKAGES)
	$(PIP) biosppy peakutils
	$(BIN)/python -m benchmarks $(ARGS)

# Redraws the stored screens, the manual's pictures of them, and the day sheets.
pictures: $(VENV)/.test-tools test-packages
	$(BIN)/python -m tests.ui.screen.scenes
	$(BIN)/python -m tests.docs.day_sheet

# Photographs the stick's pages and the page of `stetho evaluate` for the manual.
page-pictures: $(VENV)/.test-tools test-packages
	$(BIN)/python -m tests.docs.page_pictures

# Films the browser's demo for the README.
animation: $(VENV)/.test-tools test-packages
	$(BIN)/python -m tests.demo.animation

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

# Slow, and needs root: containers, qemu and a machine with no compiler. On Bookworm, or with ARGS=trixie on Trixie.
# With `make -j2`, the others run beside the card's, which is the longest.
KIT_CHECKS = $(addprefix check-kit-,card container machine arm64 no-compiler)
.PHONY: $(KIT_CHECKS)
check-kit: $(KIT_CHECKS)

$(KIT_CHECKS): check-kit-%:
	deploy/checks/$* $(ARGS)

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

# conda-forge's Python for Windows, with the wheels that `pip install .` takes there and those that the tests need.
$(WINDOWS_VENV)/.installed: pyproject.toml $(VENV)/.created
	@command -v micromamba >/dev/null || { echo "Install micromamba, which fetches a Python for Windows." >&2; exit 1; }
	@scripts/system-packages $(WINDOWS_PACKAGES)
	micromamba create --yes --quiet --prefix $(@D)/python --platform win-64 --override-channels --channel conda-forge python=3.11
	$(PIP) uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --python-platform windows --python-version 3.11 --only-binary :all: \
		--target $(@D)/python/Lib/site-packages --requirements pyproject.toml hypothesis pytest "wfdb<8" $(PINS)
	@touch $@

include hw/hardware.mk
