PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD ?= build

.PHONY: demo kernels test trials lint benchmarks peers platforms image

demo: $(VENV)/.installed
	$(BIN)/railagents run meet

# The tests start hundreds of processes, which should not each compile the source or the kernels.
unexport PYTHONDONTWRITEBYTECODE
kernels: $(VENV)/.installed-dev
	$(BIN)/python -m railagents.running.warm_up

# More workers than cores, since many tests wait for a server or for a deadline.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 1, 8))')
test: kernels
	$(BIN)/pytest -m 'not trial' -n $(WORKERS) --dist worksteal

trials: kernels
	$(BIN)/pytest -m trial -n $(WORKERS) --dist loadgroup

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

# The simulators that the benchmarks set beside this one. They need an older numpy.
peers:
	$(PYTHON) -m venv .peers
	.peers/bin/pip install --quiet -r benchmarks/peers/requirements.txt

# Whether the pinned dependencies have wheels elsewhere. Linux takes slixmpp as the Dockerfile does.
RESOLVE = $(BIN)/uv pip compile --quiet --system-certs -c constraints.txt --only-binary :all: \
	--no-binary singletonify --python-version $$python pyproject.toml
platforms: $(VENV)/.installed-dev
	mkdir -p $(BUILD) && echo slixmpp-multiplatform >$(BUILD)/excludes
	set -e; for python in 3.11 3.12 3.13; do \
		echo slixmpp | $(RESOLVE) - --excludes $(BUILD)/excludes \
			--python-platform aarch64-manylinux_2_36 >/dev/null; \
		for platform in aarch64-apple-darwin x86_64-apple-darwin x86_64-pc-windows-msvc; do \
			$(RESOLVE) --python-platform $$platform >/dev/null; \
		done; \
		echo "Python $$python resolves for Linux on ARM, both kinds of Mac, and Windows"; \
	done

# Builds the Dockerfile and runs `depot` in it, without an engine or a registry of images: Debian
# with its Python stands in for the base. Needs root, and: apt-get install buildah debootstrap
BUILDAH = BUILDAH_ISOLATION=chroot buildah --storage-driver vfs --root $(abspath $(BUILD))/images
image: $(BUILD)/base
	base=$$($(BUILDAH) from scratch) && $(BUILDAH) add --quiet $$base $< / \
		&& $(BUILDAH) config --env PATH=/opt/python/bin:/usr/sbin:/usr/bin --env LANG=C.UTF-8 $$base \
		&& $(BUILDAH) commit --quiet --rm $$base stand-in
	$(BUILDAH) bud --pull-never --build-arg BASE=localhost/stand-in $(BUILD_FLAGS) --tag railagents .
	run=$$($(BUILDAH) from --pull-never localhost/railagents) \
		&& $(BUILDAH) run $$run railagents run depot && $(BUILDAH) rm $$run
	$(BUILDAH) images

$(BUILD)/base:
	mkdir -p $(BUILD) && rm -rf $@.new
	debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates bookworm $@.new
	chroot $@.new sh -c 'python3 -m venv /opt/python && apt-get clean && rm -r /var/lib/apt/lists/*'
	printf '#!/bin/sh\nexit 101\n' | install /dev/stdin $@.new/usr/sbin/policy-rc.d  # starts no service
	mv $@.new $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
