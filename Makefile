ASSET ?= scenes/marble.toml
OUT ?= out/demo

# The recipes read these from the environment, so that any file name is safe.
export ASSET OUT
export PATH := $(PATH):$(HOME)/.cargo/bin

# Without a desktop session, Mesa prints an error each time a test opens the adapter.
ifndef XDG_RUNTIME_DIR
export NODEVICE_SELECT = 1
endif

# Tests compile the same shaders again and again, and a home folder may not be there to cache them in.
test-rust test-web test-cluster: export MESA_SHADER_CACHE_DIR = $(CURDIR)/target/mesa
# Tests wait for the driver and for bakes that they share, so one for each core would leave cores idle.
test-rust: export RUST_TEST_THREADS ?= $(shell echo $$((2 * $$(getconf _NPROCESSORS_ONLN))))
# They fill the cores, so threads in Mesa's software driver would only add switches between them.
test-rust: export LP_NUM_THREADS ?= 0

.PHONY: demo test test-tools test-rust test-web test-cluster lint fuzz bench models web

demo:
	@scripts/setup.sh --release
	cargo run --quiet --locked --release -- bake "$$ASSET" -o "$$OUT" --report

test: test-rust test-web

test-tools:
	@scripts/setup.sh

test-rust: test-tools
	cargo test --locked --tests
	cargo test --locked --doc

test-web: test-tools
	npm --prefix web test

test-cluster:
	@scripts/setup.sh --cluster
	scripts/cluster.sh cargo test --locked --test users -- --ignored batch::cluster

lint:
	@scripts/setup.sh --lint
	cargo fmt --check
	@# Clippy links nothing, so libFuzzer need not be built.
	CUSTOM_LIBFUZZER_PATH=unused/libfuzzer.a cargo clippy --locked --all-targets --all-features -- -D warnings
	cargo clippy --locked --no-default-features --lib -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps --lib --examples
	shellcheck scripts/*.sh .ci/run
	npm --prefix web run lint

fuzz:
	@scripts/setup.sh --release
	scripts/fuzz.sh

bench:
	@scripts/setup.sh --release
	@scripts/setup.sh --web
	cargo bench --locked
	LODSMITH="$(CURDIR)/target/release/lodsmith" npm --prefix web run bench

models:
	cargo run --locked --example make_models

# web/dist is kept in the repository, so that building the command takes no Node.
web:
	@scripts/setup.sh --web
	npm --prefix web run build
