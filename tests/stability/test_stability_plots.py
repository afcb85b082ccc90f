import io

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy import pi
from numpy.testing import assert_allclose

from oscnet import Network, phase_dataset
from oscnet.analysis import LinearStability
from oscnet.couplings import Kuramoto
from oscnet.millipede import steady_wave
from oscnet.plots import spectrum, sweep_map
from oscnet.topologies import Ring

ANGLES = np.linspace(-pi, pi, 41)


@pytest.fixture
def ax():
    return Figure().subplots()


def colour_at(ax, x, y):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[-row, column, :3] / 255


def tick_labels(axis):
    axis.figure.savefig(io.BytesIO())
    return [label.get_text() for label in axis.get_ticklabels()]


def test_the_first_dimension_runs_across_and_k_diverges_about_zero(ax):
    sweep_map(steady_wave(ANGLES, ANGLES[10:], branch="principal"), ax=ax)
    red, _, blue = colour_at(ax, -2, 2)
    assert red > blue + 0.2
    red, _, blue = colour_at(ax, 2, -1)
    assert blue > red + 0.2
    assert colour_at(ax, ANGLES[25], ANGLES[25]).min() > 0.9
    assert "0.5π" in tick_labels(ax.xaxis)


def test_each_verdict_has_the_colour_that_its_key_gives(ax):
    sweep_map(steady_wave(ANGLES, ANGLES, branch="principal"), "stability", ax=ax)
    (key,) = ax.child_axes
    assert tick_labels(key.yaxis) == ["stable", "neutral", "unstable"]
    for place, point in enumerate([(0, 0), (ANGLES[30], ANGLES[30]), (2.5, 2.5)]):
        assert_allclose(colour_at(ax, *point), colour_at(key, 0.5, place), atol=0.01)


def test_uneven_unsorted_and_labelled_axes_put_each_value_in_its_place(ax):
    coords = {"strength": [10.0, 1.0, 2.0], "topology": ["a $ring$", "chain"]}
    sweep_map(xr.DataArray([[1, 0], [0, 0], [np.nan, 0]], coords, name="r"), ax=ax)
    assert_allclose(colour_at(ax, 9, 0), to_rgb("#fde725"), atol=0.01)
    assert_allclose(colour_at(ax, 9, 1), to_rgb("#440154"), atol=0.01)
    assert np.ptp(colour_at(ax, 3, 0)) == 0
    assert tick_labels(ax.yaxis) == [r"a \$ring\$", "chain"]


def test_one_dimension_is_a_curve(ax):
    waves = steady_wave(ANGLES, 0.3)
    (line,) = sweep_map(waves, "frequency", ax=ax).lines
    assert_allclose(line.get_xydata(), np.column_stack([ANGLES, waves.frequency]))
    assert ax.get_ylabel() == "frequency (rad/s)"


def test_verdicts_along_one_dimension_are_rows(ax):
    sweep_map(steady_wave([0.0, 3.0], 1.0, branch="principal"), "stability", ax=ax)
    assert tick_labels(ax.yaxis) == ["stable", "unstable"]
    assert_allclose(ax.collections[0].get_offsets(), [[0, 0], [3, 1]])


def test_a_full_grid_is_one_image(ax):
    angles = np.linspace(-pi, pi, 2001)
    sweep_map(xr.DataArray(np.zeros((2001, 2001)), {"alpha": angles, "beta": angles}, name="r_wavy"), ax=ax)
    assert (len(ax.images), len(ax.collections)) == (1, 0)


@pytest.mark.parametrize(
    ("data", "variable", "message"),
    [
        (steady_wave(ANGLES, 0), "stabilty", "Did you mean 'stability'"),
        (steady_wave(ANGLES, 0)[["gap", "frequency"]], None, "Say which variable"),
        (steady_wave(0, 0), None, "one or two dimensions"),
        (xr.DataArray(np.zeros((2, 2, 2))), None, "one or two dimensions"),
    ],
)
def test_what_cannot_be_mapped(data, variable, message):
    with pytest.raises(ValueError, match=message):
        sweep_map(data, variable)


def test_the_spectrum_shows_every_eigenvalue(ax):
    twisted = phase_dataset([2 * pi * 3 * np.arange(16) / 16], [0.0])
    result = LinearStability(Network(Ring(16, 2), Kuramoto(1, 0.3)))(twisted)
    stable, unstable = (dots.get_offsets() for dots in spectrum(result, ax=ax).collections)
    assert_allclose(np.vstack([unstable, stable]).T, [result.eigenvalue_real, result.eigenvalue_imag])
    assert stable[:, 0].max() < 0 < unstable[:, 0].min()
    with pytest.raises(ValueError, match="result of LinearStability"):
        spectrum(twisted)
