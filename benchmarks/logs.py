"""Replay's peak memory and processor time on CSV logs of good and of bad rows. For Linux.

python benchmarks/logs.py [ROWS...]
"""

import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

TRUCKS = 100
FLEET = '[[component]]\nname = "engine"\npolicy = "fixed"\ninterval = 20000\n'


def write_log(path: Path, rows: int, good: bool) -> None:
    with path.open("w") as file:
        file.write("asset,time,hours,event\n")
        for row in range(rows):
            hour, truck = divmod(row, TRUCKS)
            reading = f"{hour * 0.7:.1f}" if good else "unknown"
            file.write(f"T{truck},{datetime(2020, 1, 1) + timedelta(hours=hour)},{reading},usage\n")


def main() -> None:
    with TemporaryDirectory() as folder:
        log, fleet = Path(folder, "log.csv"), Path(folder, "fleet.toml")
        fleet.write_text(FLEET)
        for rows in map(int, sys.argv[1:] or ("250000", "1000000")):
            for good in (True, False):
                write_log(log, rows, good)
                command = [sys.executable, "-m", "haulwatch", "replay", log, "--fleet", fleet, "--json"]
                child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                _, status, used = os.wait4(child.pid, 0)
                if status:
                    sys.exit(f"replay failed on {rows:,} rows")
                kind, seconds = "good" if good else "bad", used.ru_utime + used.ru_stime
                print(
                    f"{rows:>10,} {kind:4} rows: {used.ru_maxrss / 1024:4.0f} MiB, {seconds:5.1f} s",
                    flush=True,
                )


if __name__ == "__main__":
    main()
