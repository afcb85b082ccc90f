import pytest
from matplotlib.figure import Figure

from oscnet._cli import gait_figure


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing takes most of the command's time, so only some tests draw."""
    monkeypatch.setattr(gait_figure, "gait_figure", lambda walk, title: Figure((1, 1)))
