# What the scripts in this folder share. Settings belong in site.sh.

# Bash would die of these signals, and take the ranks with it.
stop_requested=no
trap 'stop_requested=yes' USR1 TERM INT

source "$(dirname "${BASH_SOURCE[0]}")/site.sh" || exit 1

# Runs `hpcpot run "$@"` on all tasks, and returns its exit code.
run_hpcpot() {
    echo "== $(date '+%F %T') job $SLURM_JOB_ID, start $((${SLURM_RESTART_COUNT:-0} + 1))"
    # In the background, since bash handles signals only between commands. The launcher ignores
    # USR1 until it is ready to pass it on.
    (trap '' USR1; exec $HPCPOT_LAUNCHER "$HPCPOT" run "$@") &
    local launcher=$!
    while kill -0 "$launcher" 2>/dev/null; do
        # Always USR1: on TERM, srun and mpirun kill the ranks. It is repeated, because ranks
        # that are still starting miss it.
        [[ $stop_requested == no ]] || kill -USR1 "$launcher" 2>/dev/null
        sleep 1
    done
    wait "$launcher"
    local code=$?
    echo "== $(date '+%F %T') hpcpot exited with $code"
    return "$code"
}
