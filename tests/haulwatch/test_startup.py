import subprocess
import sys
from pathlib import Path

import haulwatch.commands
from haulwatch.cli import COMMANDS

SLOW_TO_IMPORT = {
    "aiohttp",
    "aiokafka",
    "alembic",
    "faust",
    "jinja2",
    "numpy",
    "scipy",
    "sqlalchemy",
}
SHOW_HELP = """
import sys
from haulwatch.cli import haulwatch
for name in sys.argv[1:]:
    haulwatch([*name.split(), "--help"], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""


def help_of(*names):
    """What is shown, and the modules that it took."""
    done = subprocess.run(
        [sys.executable, "-c", SHOW_HELP, *names], capture_output=True, text=True, check=True
    )
    return done.stdout, set(done.stderr.split())


def test_the_overview_lists_every_command_without_importing_one():
    shown, modules = help_of("")
    files = {path.stem for path in Path(haulwatch.commands.__file__).parent.glob("[a-z]*.py")}
    assert {line.split()[0] for line in shown.partition("Commands:\n")[2].splitlines()} == files
    assert "haulwatch.commands" not in modules


def test_no_command_imports_a_heavy_library_for_its_help():
    shown, modules = help_of(*COMMANDS)
    assert shown.count("Usage:") == len(COMMANDS)
    assert not modules & SLOW_TO_IMPORT
