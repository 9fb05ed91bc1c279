#!/bin/bash
# A study on a Ray cluster of its own inside a Slurm job. With the virtual environment active:
#   sbatch slurm.sbatch study.toml --out results/study
# The arguments are those of `launch`. If the time runs out, submit the same line again and the study resumes.
#
# Nodes may be shared: no port is fixed, files go to a folder of the job's own, the cluster has
# its own token, and only the job's own processes are ended.
#
#SBATCH --job-name=sweep
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60
set -euo pipefail

start_node=$(python -c 'import cluster; print(cluster.__path__[0])')/templates/start-node.sh
scratch=$(mktemp -u /tmp/sweep-XXXXXX) # short, because Ray's sockets go below it
# srun hands the token to the other nodes in the environment, where other users can't read it.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

head='' workers='' driver=''
finish() {
    trap '' TERM
    if [ -n "$driver" ]; then # It saves first, while Ray is still there.
        kill "$driver" 2>/dev/null || true
        wait "$driver" || true
    fi
    kill $workers $head 2>/dev/null || true
    wait
    # An ended srun kills its tasks outright, so they can't clean up by themselves.
    [ -z "$workers" ] || srun --immediate=20 --overlap --no-kill --quiet rm -rf "$scratch.w" 2>/dev/null || true
}
trap finish EXIT
trap 'exit 130' TERM # near the time limit, or at scancel

# A Ray node with a folder that goes when it ends. After scancel no further step can start to remove it.
node() {
    folder=$1
    mkdir -m 700 "$folder" || exit
    trap 'rm -rf "$folder"' EXIT
    [ "${TMPDIR:-/tmp}" != /tmp ] || export TMPDIR=$1
    end() {
        trap '' TERM
        rm -rf "$folder" # SIGKILL may follow at once.
        kill $! 2>/dev/null || exit 143
        # A Ray that is already ending by itself can hang on the signal.
        for _ in $(seq 300); do
            kill -0 $! 2>/dev/null || exit 143
            sleep 0.2
        done
        kill -KILL $!
        exit 143
    }
    trap end TERM
    # Ray gives up a start after 30 seconds, which a busy machine or a slow file system can exceed.
    for _ in 1 2 3; do
        sh "${@:2}" --temp-dir="$1" &
        wait $! && exit
        [ ! -s "$1/ray_current_cluster" ] || break # It had started.
    done
    exit 1
}
shared_node=(
    --num-gpus=0 --object-store-memory=500000000
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
)

# The head does no runs, so it stays in the batch step, beside the driver. One of its ports can't be given as 0. That
# one is below those that the system hands out, or one of Ray's other sockets might get it first.
for _ in $(seq 20); do
    free_port=$((20000 + RANDOM % 12000))
    ! python -c "import socket; socket.create_server(('', $free_port))" 2>/dev/null || break
done
node "$scratch" "$start_node" --head --port=0 --ray-client-server-port="$free_port" --include-dashboard=false \
    --node-ip-address="$(getent ahostsv4 "$SLURMD_NODENAME" | awk 'NR == 1 { print $1 }')" \
    --num-cpus=0 "${shared_node[@]}" &
head=$!
until [ -s "$scratch/ray_current_cluster" ]; do
    kill -0 "$head" # ends the job if the head has failed
    sleep 1
done
address=$(cat "$scratch/ray_current_cluster")

# One worker on each node. They get work as they join, and one that fails doesn't end the others.
megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_PER_TASK))}
[ "$megabytes" = 0 ] || shared_node+=(--memory=$((megabytes * 1024 * 1024)))
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --no-kill --wait=0 \
    bash -c "$(declare -f node); node \"\$@\"" node "$scratch.w" \
    "$start_node" --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" "${shared_node[@]}" &
workers=$!

python -m sweep launch "$@" --address "$address" &
driver=$!
while kill -0 "$driver" 2>/dev/null; do
    if ! kill -0 "$workers" 2>/dev/null; then
        echo "error: srun has ended, so no node is left to do runs. Its own message is above." >&2
        exit 1
    fi
    sleep 1
done
finished=$driver driver=''
wait "$finished"
