# Run jobs two at a time, and time their steps. A job is a shell function that calls `step`.

logs=$(mktemp -d)
trap 'rm -r "$logs"' EXIT

# step TITLE COMMAND...
step() {
    local title=$1 start=$SECONDS
    shift
    printf '\n== %s\n' "$title"
    "$@"
    printf '%5d s  %s\n' $((SECONDS - start)) "$title" | tee -a "$logs/durations"
}

# in_pairs JOB...: start each job, in order, as soon as fewer than two are running. Print a job's output when it
# ends. Once all have ended, exit if any failed. Never call this in a condition, which would turn off `set -e`.
in_pairs() {
    local -A running=()
    local failed=() job pid status
    while (($# || ${#running[@]})); do
        if (($# && ${#running[@]} < 2)); then
            ($1) >"$logs/$1.log" 2>&1 &
            running[$!]=$1
            shift
            continue
        fi
        sleep 1 # `wait -n` can miss a job that has already ended.
        for pid in "${!running[@]}"; do
            if kill -0 "$pid" 2>/dev/null; then continue; fi
            job=${running[$pid]} status=0
            unset "running[$pid]"
            wait "$pid" || status=$?
            cat "$logs/$job.log"
            if ((status)); then
                printf '\nFAILED: %s\n' "$job"
                failed+=("$job")
            fi
        done
    done
    if ((${#failed[@]})); then
        printf '\nThese jobs failed:\n'
        printf '  %s\n' "${failed[@]}"
        exit 1
    fi
}

print_durations() {
    printf '\n== All steps passed, in %d s\n' "$SECONDS"
    cat "$logs/durations"
}
