import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
