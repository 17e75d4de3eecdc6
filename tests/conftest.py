import json
import os
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from haulwatch.cli import haulwatch
from policies.registry import POLICIES

pytest_plugins = ["tests.browser", "tests.servers"]

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def missing():
    """Call with a reason when a test lacks data or a service: a skip here, a failure in CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def data(missing):
    """The folder of public data sets, which are not ours to redistribute."""
    folder = Path(os.environ.get("HAULWATCH_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        missing("the public data sets are absent: set HAULWATCH_TEST_DATA (see docs/data.md)")
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder: `run("plan fleet.toml --json")`."""
    monkeypatch.chdir(tmp_path)

    def invoke(words, exit=0, **options):
        words = shlex.split(words) if isinstance(words, str) else list(map(str, words))
        result = CliRunner().invoke(haulwatch, words, catch_exceptions=False, **options)
        assert result.exit_code == exit, result.output
        return result

    return invoke


@pytest.fixture
def report(run):
    """Writes the given files, runs a command with --json, and gives what it printed."""

    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    def invoke(words, files=None):
        for name, content in (files or {}).items():
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return json.loads(run(f"{words} --json").stdout, parse_constant=refuse)

    return invoke


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """An empty store, as --db names it. A test that takes it runs on both kinds."""
    return str(tmp_path / "fleet.db") if request.param == "sqlite" else request.getfixturevalue("postgres")


@pytest.fixture
def with_strikes(monkeypatch):
    """Registers the policy that CONTRIBUTING.md adds, unless a reader has."""
    monkeypatch.setitem(POLICIES, "strikes", POLICIES.get("strikes", "tests.policies.strikes:Strikes"))
