"""Figures of a sweep that comes back on itself, and of many oscillators."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from numpy.testing import assert_allclose

from oscnet import Network, phase_dataset, plots, sweep
from oscnet.analysis import KuramotoOrder
from oscnet.couplings import Kuramoto
from oscnet.topologies import Chain

LOOP = xr.DataArray([0, 0.1, 1, 0.9, 0.2], {"strength": [0, 1, 2, 1, 0]}, name="r")


@pytest.fixture(autouse=True)
def closing():
    yield
    pyplot.close("all")


def test_a_loop_is_a_curve_for_each_direction():
    drawn = {line.get_label(): dict(line.get_xydata()) for line in plots.sweep_map(LOOP).lines}
    assert drawn == {"rising": {0: 0, 1: 0.1, 2: 1}, "falling": {2: 1, 1: 0.9, 0: 0.2}}


@pytest.mark.parametrize(("carry", "curves"), [("strength", [[0, 2], [2, 1]]), (None, [[0, 1, 2]])])
def test_values_that_never_repeat_make_a_loop_only_if_carried(carry, curves):
    options = {"duration": 1, "measure": KuramotoOrder(), "carry": carry}
    grid = sweep(Network(Chain(2), Kuramoto()), {"strength": [0, 2, 1]}, **options)
    assert [line.get_xdata().tolist() for line in plots.sweep_map(grid).lines] == curves


def test_a_map_shows_a_loop_in_the_order_swept():
    ax = plots.sweep_map(LOOP.expand_dims(noise=[0.0, 1.0]))
    assert_allclose(ax.images[0].get_array()[:, 0], LOOP)
    assert [label.get_text() for label in ax.get_yticklabels()] == list("01210")


@pytest.mark.parametrize("count", [28, 56, 256, 500])
def test_many_circles_stay_large_and_read_as_text_does(count):
    phase = np.random.default_rng(0).uniform(-np.pi, np.pi, count)
    ax = plots.snapshot(phase_dataset([phase], [0]))
    ax.figure.draw_without_rendering()
    assert np.diff(ax.transData.transform([(0, 0), (1, 0)])[:, 0]) / ax.figure.dpi > 0.15  # inches
    tips = np.asarray(ax.collections[-1].get_offsets()) @ [1, 1j]
    centres = tips.round()
    assert_allclose(np.angle(tips - centres), phase)
    assert np.lexsort([centres.real, -centres.imag]).tolist() == list(range(count))
