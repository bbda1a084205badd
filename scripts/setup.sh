#!/usr/bin/env bash
# Installs what is missing to build and run lodsmith, and says so first.
#   scripts/setup.sh            a build for the tests, an adapter to run it on, and the tools that they call
#   scripts/setup.sh --release  a release build and an adapter
#   scripts/setup.sh --lint     the linters
#   scripts/setup.sh --web      Node and the packages of web/
#   scripts/setup.sh --cluster  a build for the tests, an adapter, and Slurm
set -euo pipefail
cd "$(dirname "$0")/.."

has() { command -v "$1" >/dev/null; }

fail() {
    echo "error: $1" >&2
    exit 3
}

# Arguments: what is missing, then its packages for apt, dnf and pacman.
install_packages() {
    local root=() packages
    [ "$(id -u)" = 0 ] || root=(sudo)
    if has apt-get; then
        read -ra packages <<<"$2"
        echo "There is no $1. Installing with apt-get: $2" >&2
        "${root[@]}" apt-get update -qq
        "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${packages[@]}" >/dev/null
    elif has dnf; then
        read -ra packages <<<"$3"
        echo "There is no $1. Installing with dnf: $3" >&2
        "${root[@]}" dnf install -y "${packages[@]}"
    elif has pacman; then
        read -ra packages <<<"$4"
        echo "There is no $1. Installing with pacman: $4" >&2
        "${root[@]}" pacman -S --needed --noconfirm "${packages[@]}"
    else
        fail "there is no $1, and no package manager that this script knows; install one and try again"
    fi
}

# Drawing the smallest bundle ends with code 3 exactly when no adapter works.
lacks_adapter() {
    local code=0
    "$1" verify tests/fixtures/format1 >/dev/null 2>&1 || code=$?
    [ "$code" = 3 ]
}

install_web() {
    has npm || install_packages "Node, which web/ is built and tested with" "nodejs npm" "nodejs npm" "nodejs npm"
    [ web/node_modules/.package-lock.json -nt web/package-lock.json ] && return
    echo "Installing the packages of web/ with npm." >&2
    npm --prefix web ci --loglevel error >&2
    # npm's scripts look in node_modules first.
    if ! node -e 'const [a, b] = process.versions.node.split(".").map(Number); process.exit(Number(a * 100 + b < 2019))'; then
        echo "Node is older than 20.19. Installing Node 22 into web/node_modules." >&2
        npm --prefix web install --no-save --loglevel error node@22 >&2
    fi
}

install_test_tools() {
    install_web
    if [ -z "${CHROMIUM:-}" ] && ! has chromium && ! has chromium-browser && ! has google-chrome; then
        install_packages "Chromium, which the pages are tested in" "chromium fonts-dejavu-core" chromium chromium
    fi
    has spirv-val || install_packages spirv-val spirv-tools spirv-tools spirv-tools
}

case ${1:-} in --web | --lint) install_web ;; esac
[ "${1:-}" = --web ] && exit

has cargo || fail "there is no Rust toolchain; install one with rustup and try again"
has c++ || install_packages "C++ compiler" g++ gcc-c++ gcc

if [ "${1:-}" = --lint ]; then
    has shellcheck || install_packages shellcheck shellcheck ShellCheck shellcheck
    if ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
        echo "There is no rustfmt or clippy. Installing with rustup." >&2
        rustup component add rustfmt clippy
    fi
    exit
fi

# Downloads go beside the build, unless they might ask for a password in the midst of its output.
tools=
if [ -z "${1:-}" ] && [ "$(id -u)" = 0 ]; then
    install_test_tools &
    tools=$!
elif [ -z "${1:-}" ]; then
    install_test_tools
fi

if [ "${1:-}" = --cluster ] && ! (PATH=$PATH:/usr/sbin && has slurmctld && has slurmd && has sbatch && has munged); then
    install_packages Slurm "slurmctld slurmd slurm-client munge" "slurm slurm-slurmctld slurm-slurmd munge" slurm-llnl
fi

# The tests turn on features of their own, so a plain build would compile wgpu a second time.
build=(test --no-run --tests)
[ "${1:-}" = --release ] && build=(build --release)
command=$(cargo "${build[@]}" --locked --message-format json-render-diagnostics |
    sed -n 's/.*"executable":"\([^"]*[/\\]lodsmith\(\.exe\)\{0,1\}\)".*/\1/p')
[ -z "$tools" ] || wait "$tools"
[ -x "$command" ] || fail "the build made no lodsmith command"
if lacks_adapter "$command"; then
    install_packages "graphics adapter, so Mesa's software Vulkan driver will stand in" \
        "mesa-vulkan-drivers libvulkan1" "mesa-vulkan-drivers vulkan-loader" "vulkan-swrast vulkan-icd-loader"
    if lacks_adapter "$command"; then
        fail "there is still no usable graphics adapter"
    fi
fi
