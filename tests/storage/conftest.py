import pytest
from sqlalchemy import create_engine

from storage.store import Store


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """The URL of an empty database. Each parameter runs every test of the store on that kind."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres").replace("postgresql:", "postgresql+psycopg:")
    return f"sqlite:///{tmp_path / 'fleet.db'}"


@pytest.fixture
def store(location):
    with Store(location) as store:
        yield store


@pytest.fixture
def sql(location):
    """Runs statements as another program would, and returns the rows of the last."""

    def execute(*statements):
        engine = create_engine(location)
        try:
            with engine.begin() as connection:
                for statement in statements:
                    result = connection.exec_driver_sql(statement)
                return result.all() if result.returns_rows else None
        finally:
            engine.dispose()

    return execute
