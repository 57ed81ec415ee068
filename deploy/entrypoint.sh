#!/bin/sh
# Runs a command with the kernels that were compiled when the image was built.
set -eu

# The cache is keyed on the CPU's model, so name a target that many models share.
if [ -z "${NUMBA_CPU_NAME:-}" ]; then
  NUMBA_CPU_NAME=x86-64-v3
  for flag in avx2 bmi1 bmi2 f16c fma abm movbe; do
    grep -qw "$flag" /proc/cpuinfo || NUMBA_CPU_NAME=generic
  done
fi
export NUMBA_CPU_NAME NUMBA_CPU_FEATURES="${NUMBA_CPU_FEATURES:-}"

# More kernels may have to be added, so the command gets a copy, which appears whole or not at all.
built=$(dirname "$0")/../kernels/texloom
export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-${TMPDIR:-/tmp}/texloom-kernels}"
if [ -d "$built" ] && [ ! -d "$NUMBA_CACHE_DIR/texloom" ]; then
  { mkdir -p "$NUMBA_CACHE_DIR" && copy=$(mktemp -d "$NUMBA_CACHE_DIR/copy.XXXXXX") &&
    cp -R "$built" "$copy" && mv "$copy/texloom" "$NUMBA_CACHE_DIR"; } ||
    echo "texloom: warning: cannot copy the kernels to $NUMBA_CACHE_DIR. Mount a writable folder there." >&2
fi
exec "$@"
