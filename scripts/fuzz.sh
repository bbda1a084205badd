#!/bin/sh
# Fuzzes every reader with libFuzzer: fuzz.sh [SECONDS_FOR_EACH [FIXTURE...]]
# What it learns stays in target/fuzz/inputs, where you may add files. What fails goes to target/fuzz.
set -eu
cd "$(dirname "$0")/.."

seconds=${1:-120}
[ $# -eq 0 ] || shift
host=$(rustc --print host-tuple)
coverage="-Cllvm-args=-sanitizer-coverage"
# Naming the target keeps these flags from build scripts.
RUSTFLAGS="-Cpasses=sancov-module $coverage-level=3 $coverage-inline-8bit-counters $coverage-pc-table" \
    cargo build --locked --target "$host" --target-dir target/fuzz \
    --no-default-features --features fuzz --example fuzz
fuzz=target/fuzz/$host/debug/examples/fuzz

subjects=${*:-$("$fuzz")}
for subject in $subjects; do
    name=$(echo "$subject" | tr / -)
    mkdir -p "target/fuzz/inputs/$name"
    cp "tests/fixtures/$subject" "target/fuzz/inputs/$name/original"
    echo "$subject"
    SUBJECT=$subject "$fuzz" "target/fuzz/inputs/$name" -artifact_prefix="target/fuzz/$name-" \
        -max_total_time="$seconds" -max_len=65536 -timeout=10 -rss_limit_mb=2048 -verbosity=0 -print_funcs=0 -print_final_stats=1
done
