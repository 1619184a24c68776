import json
import os
import tempfile
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

matplotlib.use("Agg")
threadpool_limits(1)  # the matrices here are small, and test workers already fill the cores
os.environ.setdefault("SYNCHRONY_CACHE", str(Path(tempfile.gettempdir(), "synchrony-test-kernels")))
settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/."""
    folder = Path(os.environ.get("SYNCHRONY_REFERENCE", Path(__file__).parents[2] / "shared")).resolve()
    if not ((folder / "data").is_dir() and (folder / "reference").is_dir()):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"No data/ and reference/ in {folder}. Set SYNCHRONY_REFERENCE to the folder that holds them.")
    return folder


class Command:
    """The command line, run in this process. A traceback fails the test."""

    def __call__(self, *words, status=0, stdin=None):
        from synchrony.cli import app

        result = CliRunner().invoke(app, [str(word) for word in words], input=stdin, catch_exceptions=False)
        assert status is None or result.exit_code == status, result.output
        return result

    def json(self, *words, **options):
        return json.loads(self(*words, "--json", **options).stdout, parse_constant=pytest.fail)

    def error(self, *words):
        return self(*words, status=2).stderr


@pytest.fixture(scope="session")
def cli():
    return Command()
