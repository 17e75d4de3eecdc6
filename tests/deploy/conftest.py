import shutil
import subprocess

import pytest
import yaml

from tests.deploy.compose import PATH, ROOT


@pytest.fixture(scope="session")
def services(missing, tmp_path_factory):
    """As Compose resolves them, with the defaults and no one's .env."""
    if not shutil.which("docker-compose"):
        missing("docker-compose is not installed; on Debian, `apt-get install docker-compose`")
    (empty := tmp_path_factory.mktemp("compose") / "empty.env").touch()
    command = ["docker-compose", "--env-file", empty, "config"]
    done = subprocess.run(command, cwd=ROOT, env={"PATH": PATH}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


@pytest.fixture(scope="session")
def program(missing):
    """The path of one of Prometheus's programs, by any of its names."""

    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        return found or missing(
            f"no {names[0]}; on Debian, `apt-get install prometheus prometheus-alertmanager`"
        )

    return find
