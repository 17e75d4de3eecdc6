#!/bin/sh
# Keeps a simulated fleet at work: its history first, then what has happened since the last round.
# The start and the seed are fixed, so a restart sends the same events again, which changes nothing.
# Usage: HAULWATCH_FLEET=FLEET HAULWATCH_TO=URL feed.sh DEMO_FLEET
set -eu

if ! cmp -s "$1" "$HAULWATCH_FLEET"; then
  echo "The fleet file is not the demonstration's, so no simulated events are sent."
  exit 0
fi

log=$(mktemp)
trap 'rm -f "$log"' EXIT
trap 'kill ${pause:-} 2>/dev/null || true; exit 0' TERM INT

start=${FEED_START:-2025-01-01T00:00:00Z}
since=$start
while true; do
  now=$(date -u +%Y-%m-%dT%H:%M:%SZ)
  haulwatch simulate "$1" --assets 12 --seed 0 --every 4 --hours 1000000 \
    --start "$start" --since "$since" --until "$now" >"$log"
  if [ -s "$log" ]; then haulwatch send "$log"; fi
  echo "Sent the events before $now"
  since=$now
  # In the background, so that a signal is heard at once.
  sleep "${FEED_SECONDS:-300}" &
  pause=$!
  wait "$pause"
  pause=
done
