"""Running a container's command as a plain process."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def outside(service, text):
    """Turns the container's paths into those of the files mounted there."""
    for volume in service["volumes"]:
        # Compose 1 writes a mount as text, and Compose 2 as a table.
        source, target = (
            volume.split(":")[:2] if isinstance(volume, str) else (volume["source"], volume["target"])
        )
        if Path(source).is_absolute():
            text = text.replace(target, source)
    return text
