import shutil

import pytest

from tests.sweep.launching.support import STEADY, undisturbed, write_study


@pytest.fixture
def reference(tmp_path_factory):
    return undisturbed(tmp_path_factory.getbasetemp())[0]


@pytest.fixture
def finished(reference, tmp_path):
    """A finished folder to tamper with."""
    return shutil.copytree(reference, tmp_path / "out")


@pytest.fixture
def steady(tmp_path):
    return write_study(tmp_path, STEADY)
