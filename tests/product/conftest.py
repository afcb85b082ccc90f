import shutil

import pytest
from product.wider import Plugin

from oscnet import plugins
from oscnet.millipede import synthetic_walk, write_deeplabcut


@pytest.fixture
def wider_plugin():
    name = plugins.register(Plugin)
    yield name
    plugins.unregister(name)


@pytest.fixture(scope="session")
def walk_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("walk") / "walk.csv"
    write_deeplabcut(synthetic_walk(), path)
    return path


@pytest.fixture
def beside_a_walk(walk_file, tmp_path, monkeypatch):
    """Work in a folder that holds only a synthetic `walk.csv`."""
    shutil.copy(walk_file, tmp_path)
    monkeypatch.chdir(tmp_path)
