from tests.haulwatch.web.api.conftest import service, start  # noqa: F401
