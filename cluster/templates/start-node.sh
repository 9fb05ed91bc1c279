#!/bin/sh
# `ray start --block`, quietly: no usage report, and no look-up of cloud metadata addresses.
#
#   sh start-node.sh --head --node-ip-address=10.0.0.1
#   sh start-node.sh --address=10.0.0.1:6379 --node-ip-address=10.0.0.2
#
# Ctrl-C or SIGTERM ends the node. Never use `ray stop` on a shared machine: it ends everybody's Ray.
set -eu

# Solvers get the environment as it is here, before this script and Ray change it.
SWEEP_SHELL_ENVIRONMENT="${SWEEP_SHELL_ENVIRONMENT:-$(env -0 | gzip | base64 | tr -d '\n')}"
export SWEEP_SHELL_ENVIRONMENT
export RAY_worker_niceness=0

export RAY_USAGE_STATS_ENABLED=0
export RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/

# A head asks the metadata addresses which cloud it is in, unless its home folder holds ray_bootstrap_config.yaml.
# So it gets a home of its own, while the token, the kernel cache and the user's packages stay where they are.
case " $* " in *" --head "*)
    export XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}"
    export PYTHONUSERBASE="${PYTHONUSERBASE:-$HOME/.local}"
    export RAY_AUTH_TOKEN_PATH="${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}"
    export SWEEP_RESULTS="${SWEEP_RESULTS:-$HOME/sweep-results}"
    export HOME="$XDG_CACHE_HOME/sweep/ray-home"
    mkdir -p "$HOME"
    [ -s "$HOME/ray_bootstrap_config.yaml" ] || echo '{}' >"$HOME/ray_bootstrap_config.yaml"
esac

exec ray start --block "$@"
