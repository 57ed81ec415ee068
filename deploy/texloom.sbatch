#!/usr/bin/env bash
# One job file on one node: sbatch deploy/texloom.sbatch JOB.toml [flags of `texloom run`]
# texloom must be on the PATH. Flags given to sbatch override those below.
#SBATCH --job-name=texloom
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=08:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=texloom-%j.log
set -u

texloom run --workers "${SLURM_CPUS_PER_TASK:-1}" --json "$@" &
run=$!
trap 'kill -TERM "$run"' USR1 # the time limit is near
wait "$run"
code=$?
if ((code > 128)); then # a signal ends the first wait, so ask again for the run's own code
  wait "$run"
  code=$?
fi

# Failed items, a killed run and the time limit (143) earn another turn, which resumes. A wrong job (2) does not.
if ((code == 1 || code > 128)) && ((${SLURM_RESTART_COUNT:-0} < ${TEXLOOM_REQUEUES:-3})); then
  echo "texloom ended with code $code; requeueing" >&2
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
