import pytest


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """An empty store, as --db names it. A test that takes it runs on both kinds."""
    return str(tmp_path / "fleet.db") if request.param == "sqlite" else request.getfixturevalue("postgres")
