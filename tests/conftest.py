"""Fixtures for every test. Those that need Blender are in addon/conftest.py."""

from contextlib import nullcontext
from pathlib import Path

import pytest
from platforms.narrow import narrow_integers

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside meshes. A test that asks for it is skipped where it is absent."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside meshes are not in ../shared/data")
    return SHARED_DATA


def pytest_addoption(parser):
    parser.addoption(
        "--seeds",
        default="0:6",
        metavar="FIRST:END",
        help="the seeds for tests on random input",
    )
    parser.addoption(
        "--narrow-integers",
        action="store_true",
        help="run every test with default integers that overflow early, as those of Windows do",
    )


@pytest.fixture(autouse=True)
def integers(request):
    with narrow_integers() if request.config.getoption("narrow_integers") else nullcontext():
        yield


def pytest_generate_tests(metafunc):
    if "random_seed" in metafunc.fixturenames:
        first, end = map(int, metafunc.config.getoption("seeds").split(":"))
        metafunc.parametrize("random_seed", range(first, end))
