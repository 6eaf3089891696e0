import pytest

from apdpic.launch import Launcher, find_program


@pytest.fixture(scope="session")
def launcher():
    return Launcher(find_program())
