# shellcheck shell=bash
# Runs a case as a process of its own, and puts its outcome into the results at once, so that a machine which freezes
# still leaves them. Sourced by try-gpu, which sets these variables.
declare results work deadline

# outcome_of STATUS EXPECTED SECONDS LIMIT LIMIT_OF_A_HANG
outcome_of() {
  if (($1 == $2)); then
    echo passed
  elif (($3 >= $4 && ($1 == 124 || $1 == 137))); then
    if (($4 == $5)); then echo hung; else echo "out of time"; fi
  elif (($1 > 128)); then
    echo crashed
  else
    echo failed
  fi
}

# note PART NAME OUTCOME [OUTPUT_FILE]. One write each, since several cases run at a time.
note() {
  {
    printf '%s\t%s\t%s\n' "$1" "$3" "$2"
    local line
    [[ -z ${4:-} ]] || tail -c 30000 "$4" | while IFS= read -r line || [[ -n $line ]]; do echo "    $line"; done
  } >"$work/note.$BASHPID"
  cat "$work/note.$BASHPID" >>"$results"
}

# run_case PART NAME LIMIT_OF_A_HANG EXPECTED_STATUS COMMAND... sets `outcome`.
run_case() {
  local part=$1 name=$2 limit=$3 start=$SECONDS status=0 output=$work/output.$BASHPID reason=$work/reason.$BASHPID
  ((start + limit <= deadline)) || limit=$((deadline - start))
  if ((limit <= 0)); then
    outcome="out of time"
    note "$part" "$name" "$outcome"
    return
  fi
  : >"$reason"
  : >"$output"
  # timeout ends with its own SIGKILL, so even a process that is stuck in the kernel holds nothing up.
  COPYGUARD_TEST_ON_HARDWARE=$reason timeout --kill-after=3 "$limit" "${@:5}" &>"$output" </dev/null &
  echo $! >"$work/running.$BASHPID"
  [[ $part != selftest && $part != bench ]] || tail -n +1 --follow --sleep-interval=0.2 --pid=$! "$output"
  wait $! 2>/dev/null || status=$?
  rm "$work/running.$BASHPID"
  outcome=$(outcome_of "$status" "$4" $((SECONDS - start)) "$limit" "$3")
  if [[ -s $reason ]]; then
    outcome="left out: $(head -n 1 "$reason")"
    [[ $part != tests ]] || : >"$output"
    head -n 3 "$reason" | tail -n +2 >>"$output"
  fi
  # A test that has passed has nothing to say.
  [[ $part != tests || $outcome != passed ]] || output=
  note "$part" "$name" "$outcome" "$output"
}

# Each case has a process group of its own, which Ctrl-C does not reach.
stop_cases() {
  local file
  for file in "$work"/running.*; do
    [[ ! -f $file ]] || kill "$(<"$file")" 2>/dev/null || true
  done
}

# Prints how many cases of each part had each outcome, and fails if one went wrong or none passed.
summarize() {
  local part outcome name passed=0 wrong=0
  : >"$work/outcomes"
  while IFS=$'\t' read -r part outcome name; do
    [[ $part != ' '* && -n $name ]] || continue
    echo "$part: $outcome" >>"$work/outcomes"
    case $outcome in
      passed) [[ $part == system ]] || passed=1 ;;
      failed | crashed | hung) wrong=1 ;;
      "out of time") [[ $part == bench ]] || wrong=1 ;;
    esac
  done <"$results"
  sort "$work/outcomes" | uniq -c
  ((passed && !wrong))
}
