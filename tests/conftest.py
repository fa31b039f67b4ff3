import json
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import incmedians as im
from incmedians.models.errors import naming_flags

# The same examples in every run. For a longer hunt: pytest --hypothesis-profile thorough
settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1500, derandomize=False)
settings.load_profile("quick")

# A job started in the background inherits an ignored Ctrl-C, and the tests of Ctrl-C would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which is not part of the project."""
    folder = os.environ.get("INCMEDIANS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("INCMEDIANS_DATA does not name the folder of public data")
    return Path(folder)


@pytest.fixture(scope="session")
def reference():
    return json.loads(Path(__file__).with_name("reference.json").read_text("utf-8"))


@pytest.fixture(scope="session")
def public(data):
    """Reads a public instance by name."""

    def read(name):
        if name == "san_francisco":
            return im.read(next((data / name).glob("SF_network_distance*.csv")))
        if name == "hampshire":
            return im.read(data / name / "clinic_car_travel_time.csv", demand=data / name / "sh_demand.csv")
        return im.read(data / "orlib" / f"{name}.txt")

    return read


@pytest.fixture(scope="session")
def cities():
    return Path(__file__).parents[1] / "data" / "us_cities.csv"


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and returns its exit code, output and messages."""
    from incmedians.cli import app

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            app([str(argument) for argument in arguments], prog_name="incmedians")
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def cli_json(cli):
    def strict(constant):
        raise ValueError(f"{constant} is not JSON")

    def run(*arguments):
        code, out, err = cli(*arguments, "--json")
        assert code == 0, err
        return json.loads(out, parse_constant=strict)

    return run


@pytest.fixture(autouse=True)
def messages_with_flags():
    """Tests give each message as it is written, with flags. `test_notebooks.py` sees to what Python makes of those."""
    with naming_flags():
        yield
