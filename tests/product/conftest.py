import pytest
from product.wider import Plugin

from oscnet import plugins


@pytest.fixture
def wider_plugin():
    name = plugins.register(Plugin)
    yield name
    plugins.unregister(name)
