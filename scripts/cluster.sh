#!/usr/bin/env bash
# Runs a command beside a one-node Slurm of its own, on loopback and in a temporary folder, and stops
# that afterwards. It touches no Slurm or MUNGE that the machine may have.
set -euo pipefail
PATH=$PATH:/usr/sbin

folder=$(mktemp -d /tmp/lodsmith-slurm.XXXXXX)
daemons=()
export SLURM_CONF=$folder/slurm.conf

# shellcheck disable=SC2317,SC2329 # The trap calls it.
stop() {
    local code=$?
    trap '' INT TERM
    if [ -e "$folder/ready" ]; then
        scancel --me || true
        for _ in $(seq 100); do
            [ -n "$(squeue --noheader)" ] || break
            sleep 0.2
        done
    fi
    [ "$code" = 0 ] || tail -n 20 "$folder"/*.log >&2 || true
    for daemon in "${daemons[@]}"; do
        kill "$daemon" 2>/dev/null || true
        wait "$daemon" || true
    done
    rm -rf "$folder"
}
trap stop EXIT
trap 'exit 130' INT TERM

# Arguments: the daemon and its own. The last to start is the first to stop.
start() {
    "$@" >"$folder/$1.log" 2>&1 &
    daemons=("$!" "${daemons[@]}")
}

# Arguments: what is awaited, and a command that succeeds once it is there.
await() {
    for _ in $(seq 300); do
        "${@:2}" && return
        sleep 0.2
    done
    echo "error: $1 did not start" >&2
    exit 3
}

# shellcheck disable=SC2317,SC2329 # await calls it.
is_idle() { [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }
is_taken() { (exec 3<>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

port=$((20000 + RANDOM % 10000))
while is_taken "$port" || is_taken $((port + 1)); do port=$((port + 2)); done
chmod 755 "$folder"
mkdir "$folder/state" "$folder/spool"
(umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
cat >"$SLURM_CONF" <<CONF
ClusterName=lodsmith
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=node Default=YES State=UP
CONF

start munged --foreground --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munged.pid" --seed-file="$folder/munged.seed"
await munged test -S "$folder/munge.socket"
start slurmctld -D
start slurmd -D -N node
await Slurm is_idle
touch "$folder/ready"
LODSMITH_TEST_CLUSTER=1 "$@"
