#!/bin/bash
# A study on a Ray cluster of its own inside a Slurm job. With the virtual environment active:
#   sbatch slurm.sbatch study.toml --out results/study
# The arguments are those of `launch`. If the time runs out, submit the same line again and the study resumes.
#
# Nodes may be shared: every port is picked by the system, files go to a folder of the job's own, the cluster has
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
scratch=$(mktemp -d /tmp/sweep-XXXXXX) # short, because Ray's sockets go below it
# srun hands the token to the other nodes in the environment, where other users can't read it.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

children=()
finish() {
    kill "${children[@]}" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap finish EXIT

shared_node=(
    --temp-dir="$scratch" --num-gpus=0 --object-store-memory=500000000
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
)

# The head does no runs, so it stays in the batch step, beside the driver. One of its ports can't be given as 0.
free_port=$(python -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
sh "$start_node" --head --port=0 --ray-client-server-port="$free_port" --include-dashboard=false --num-cpus=0 \
    --node-ip-address="$(getent ahostsv4 "$SLURMD_NODENAME" | awk 'NR == 1 { print $1 }')" "${shared_node[@]}" &
children+=($!)
until [ -s "$scratch/ray_current_cluster" ]; do
    kill -0 "${children[0]}" # ends the job if the head has failed
    sleep 1
done
address=$(cat "$scratch/ray_current_cluster")

# One worker on each node. They get work as they join, and one that fails doesn't end the others.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --no-kill --wait=0 \
    sh "$start_node" --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" "${shared_node[@]}" &
children+=($!)

python -m sweep launch "$@" --address "$address" &
driver=$!
trap 'kill "$driver"; wait "$driver"' TERM # near the time limit: save and stop
wait "$driver"
