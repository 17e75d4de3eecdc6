#!/bin/sh
# Starts Prometheus with HAULWATCH_TOKEN. Its configuration cannot read a secret from the environment.
# Usage: start.sh PROMETHEUS_OPTION...
set -eu

copy=${TMPDIR:-/tmp}/haulwatch-prometheus
umask 077
mkdir -p "$copy"
cp "$(dirname "$0")"/*.yml "$copy"
printf %s "$HAULWATCH_TOKEN" >"$copy/token"
exec prometheus --config.file="$copy/prometheus.yml" "$@"
