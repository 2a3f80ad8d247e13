#!/bin/sh
# Runs `mtcsc clean` or `mtcsc stream` on a Flink cluster whose workers already have mtcsc.
#
#   submit.sh stream kafka://broker:9092/raw -o kafka://broker:9092/clean ...
#
# Your own arguments come last, so they override these. FLINK_MASTER names the cluster,
# WORKER_POOL the Python workers as a TaskManager sees them, and MTCSC the command to run.
set -eu

command=${1:?Usage: submit.sh clean|stream ARGUMENTS...}
shift

if [ "$command" = stream ]; then
    set -- --checkpointing_interval=10000 \
        --externalized_checkpoints_enabled \
        --retain_externalized_checkpoints_on_cancellation \
        --max_bundle_size=50000 \
        --shutdown_sources_after_idle_ms=0 \
        "$@"
else
    set -- --number_of_execution_retries=2 "$@"
fi

# With nothing staged, the cluster needs nothing from this machine's disk.
exec ${MTCSC:-mtcsc} "$command" \
    --runner=FlinkRunner \
    --flink_version=1.20 \
    --flink_master="${FLINK_MASTER:-localhost:8081}" \
    --parallelism=2 \
    --max_parallelism=128 \
    --sdk_worker_parallelism=2 \
    --environment_type=EXTERNAL \
    --environment_config="${WORKER_POOL:-localhost:50000}" \
    --environment_cache_millis=10000 \
    --sdk_container_image=mtcsc-worker \
    --sdk_location=container \
    --experiments=disable_logging_submission_environment \
    "$@"
