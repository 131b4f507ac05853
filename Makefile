# Every target installs the system packages that it needs on Debian and Ubuntu.
BINARY := target/release/statefleet
PYTHON := target/python/bin
SYSTEM_PYTHON := target/system-tests/bin
PYTEST := STATEFLEET=$(BINARY) $(SYSTEM_PYTHON)/pytest -p no:cacheprovider
SCRIPTS = $(shell find crates -name '*.js')
ALL_TESTS := cargo test --locked --workspace
KUBERNETES := coredns etcd kubectl:kubernetes-client=1.34 $(addsuffix :kubernetes-server=1.34,\
	kube-apiserver kube-controller-manager kube-scheduler kube-proxy kubelet)

.PHONY: build run install package test test-long test-root test-s3 lint setup
.PHONY: test-browser test-compose test-image test-install test-kubernetes test-slurm
.PHONY: bench bench-modes bench-parts bench-plot bench-protocols bench-recovery bench-rounds bench-sweep

build: setup
	cargo build --locked --release -p statefleet

# Two concurrent WTP transactions on two gRPC workers.
run: build
	$(BINARY) check models/wtp.cnet --set TRANSACTIONS=2 --set TIDS=4 --set USER_ACK=true \
		--local-workers 2

# Into ~/.cargo/bin.
install: setup
	cargo install --locked --path crates/cli

package: build
	scripts/package

test: setup
	$(ALL_TESTS)

# 10,000 simulated schedules of faults, 100 real kills, and the comparisons with Poly/ML and OpenFst.
test-long:
	scripts/setup polyml libfst-tools
	SCHEDULES=0..10000 $(ALL_TESTS) every_schedule
	$(ALL_TESTS) -- --ignored --skip machine_faults --skip object_store

# Network namespaces and a small tmpfs.
test-root:
	scripts/setup curl iproute2 mount
	$(ALL_TESTS) machine_faults -- --ignored

# Runs on an object store. The tests start a SeaweedFS on loopback.
test-s3: setup
	PATH=$$(scripts/setup-conda weed:seaweedfs) && $(ALL_TESTS) object_store -- --ignored

# The report, the live page and a sweep's page in Chromium.
test-browser: build $(SYSTEM_PYTHON)
	scripts/setup chromium fonts-dejavu-core
	$(PYTEST) tests/test_*_page.py

# These three need root, and a Docker that is running. They pull no image.
test-compose: build $(SYSTEM_PYTHON)
	scripts/setup debootstrap
	$(PYTEST) tests/test_compose.py

test-image: $(SYSTEM_PYTHON)
	scripts/setup debootstrap
	$(PYTEST) tests/test_image.py

test-install: package $(SYSTEM_PYTHON)
	scripts/setup debootstrap
	$(PYTEST) tests/test_install.py

# Needs root and Docker too. Starts a Kubernetes node of its own.
test-kubernetes: build $(SYSTEM_PYTHON)
	scripts/setup containerd containernetworking-plugins debootstrap e2fsprogs iproute2 iptables \
		mount openssl runc
	PATH=$$(scripts/setup-conda $(KUBERNETES)) && $(PYTEST) tests/test_kubernetes*.py

# Needs root. Starts a Slurm of its own.
test-slurm: build $(SYSTEM_PYTHON)
	scripts/setup munge slurmctld slurmd slurm-client
	$(PYTEST) tests/test_slurm.py

lint: $(PYTHON)
	scripts/setup eslint node-typescript shellcheck
	cargo fmt --all --check
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	cargo clippy --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --no-deps --workspace --lib
	NODE_PATH=/usr/share/nodejs eslint --format unix $(SCRIPTS)
	tsc --noEmit --strict --allowJs --checkJs --target es2020 $(SCRIPTS)
	shellcheck scripts/* .ci/run fuzz/run deploy/slurm/*.sbatch tests/base-images tests/node/init
	$(PYTHON)/ruff format --no-cache --check benches tests
	$(PYTHON)/ruff check --no-cache benches tests
	$(PYTHON)/mypy --strict --cache-dir target/mypy benches

# make bench [NETS=folder] [OPTIONS='--only Kanban --runs 5']
bench: build
	scripts/setup python3 rumur spin time
	python3 benches/compare.py $(BINARY) $(NETS) $(OPTIONS)

# make bench-modes MODEL=file [OPTIONS='--runs 9 --set N=3']
bench-modes: build
	scripts/setup python3 time
	python3 benches/modes.py $(BINARY) $(MODEL) $(OPTIONS)

bench-parts: setup
	cargo bench --locked -p statefleet-petri -p statefleet-store --bench '*'

bench-protocols: build
	scripts/setup python3 rumur time
	python3 benches/protocols.py $(BINARY) $(OPTIONS)

# make bench-recovery MODEL=file [OPTIONS='--checkpoint-every 5s']
bench-recovery: build
	scripts/setup python3
	python3 benches/recovery.py $(BINARY) $(MODEL) $(OPTIONS)

# make bench-rounds MODEL=file [OPTIONS='--workers 2 8']
bench-rounds: build
	scripts/setup python3
	python3 benches/rounds.py $(BINARY) $(MODEL) $(OPTIONS)

bench-sweep: build
	scripts/setup python3
	python3 benches/sweep.py $(BINARY)

bench-plot: $(PYTHON)
	$(PYTHON)/python benches/plot.py docs/peers.csv docs/peers.svg

setup:
	scripts/setup

$(PYTHON): benches/requirements.txt
$(SYSTEM_PYTHON): tests/requirements.txt
$(PYTHON) $(SYSTEM_PYTHON):
	scripts/setup python3-venv
	python3 -m venv $(@D)
	$@/pip install --quiet -r $^
	touch $@
