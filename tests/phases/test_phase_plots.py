import io

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure
from phases.walks import K, walk, wrapped
from PIL import Image
from scipy import special

from oscnet import phase_dataset, phases_from_events, plots, read_phases
from oscnet.analysis import WavyOrder

STILLS = ["orbits", "order_parameter", "wavenumber_profile", "phase_map", "phase_traces", "snapshot"]


@pytest.fixture(scope="module")
def recording():
    return read_phases(walk(duration=3))


@pytest.fixture
def ax():
    return Figure(dpi=40).subplots()


@pytest.mark.parametrize("name", STILLS)
def test_every_plot_draws_gaps_and_awkward_names_on_the_axes_given(name, ax):
    data = phase_dataset(
        [[0, 1, np.nan], [np.nan] * 3, [2, 3, 4]], [0, 1, 3], oscillators=["$\\x$", "_b", "c"]
    )
    assert getattr(plots, name)(data, ax=ax) is ax
    ax.figure.savefig(io.BytesIO())
    assert ax.has_data()


@pytest.mark.parametrize("name", [*STILLS, "animate_wave"])
def test_a_sweep_is_refused(name, recording, ax):
    with pytest.raises(ValueError, match=r"isel\(point=0\)"):
        getattr(plots, name)(recording.expand_dims(point=2), ax=ax)


def test_without_axes_a_figure_is_made(recording):
    ax = plots.phase_map(recording.isel(time=0))
    assert ax.figure.number in pyplot.get_fignums()
    pyplot.close(ax.figure)


def test_the_map_shows_wrapped_phase_with_the_head_on_top(recording, ax):
    plots.phase_map(recording, ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_array(), wrapped(recording.phase).T, atol=1e-12)
    assert ax.yaxis_inverted()
    assert ax.get_xlabel() == "time (s)"


def test_traces_break_where_the_phase_wraps(recording, ax):
    plots.phase_traces(recording.isel(oscillator=[0, 1]), ax=ax)
    assert np.nanmax(np.abs(np.diff(ax.lines[0].get_ydata()))) < np.pi
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["leg1", "leg2"]


def test_the_profile_peaks_at_the_wavenumber(recording, ax):
    k, r_wavy = plots.wavenumber_profile(recording, ax=ax).lines[0].get_data()
    assert k[r_wavy.argmax()] == pytest.approx(K, abs=0.03)
    assert r_wavy[100] == pytest.approx(WavyOrder(k[100])(recording).r_wavy.mean().item())


@pytest.mark.parametrize("sides", [["left"], ["left", "right"]])
def test_legs_count_by_side_and_place_and_not_as_listed(sides, ax):
    row, place = np.indices((len(sides), 9)).reshape(2, -1)
    phase = -2 * np.pi * 2 * place / 8 + 2.5 * row
    data = phase_dataset([phase], [0]).assign_coords(
        side=("oscillator", np.array(sides)[row]), place=("oscillator", place)
    )
    data = data.isel(oscillator=np.random.default_rng(0).permutation(len(place)))
    k, r_wavy = plots.wavenumber_profile(data, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(r_wavy, np.abs(special.diric(2 * np.pi * (k - 2) / 8, 9)), atol=1e-7)
    x, y = np.asarray(plots.snapshot(data, ax=ax).collections[-1].get_offsets()).T
    np.testing.assert_allclose(wrapped(np.arctan2(y, x - np.arange(len(x))) - phase), 0, atol=1e-12)


def test_a_measured_order_parameter_is_drawn_as_it_is(recording, ax):
    order = WavyOrder(K)(recording)
    np.testing.assert_array_equal(plots.order_parameter(order, ax=ax).lines[0].get_ydata(), order.r_wavy)
    with pytest.raises(ValueError, match="no time axis"):
        plots.order_parameter(xr.Dataset({"r_wavy": 1.0}), ax=ax)


def test_one_orbit_is_drawn_in_body_lengths(recording, ax):
    leg = recording.sel(oscillator="leg3")
    np.testing.assert_allclose(plots.orbits(leg, ax=ax).collections[0].get_offsets(), leg.orbit)
    assert ax.get_xlabel() == "backward (body lengths)"


def test_the_snapshots_hands_point_along_the_phases(recording, ax):
    x, y = np.asarray(plots.snapshot(recording, 1.0, ax=ax).collections[-1].get_offsets()).T
    np.testing.assert_allclose(np.arctan2(y, x - np.arange(10)), wrapped(recording.phase.sel(time=1.0)))
    with pytest.raises(ValueError, match="outside"):
        plots.snapshot(recording, 99, ax=ax)


def test_the_animation_has_a_picture_for_each_sample(recording, ax, tmp_path):
    plots.animate_wave(recording.isel(time=slice(3)), ax=ax).save(tmp_path / "wave.gif", writer="pillow")
    with Image.open(tmp_path / "wave.gif") as image:
        assert image.n_frames == 3


def test_the_footfall_diagram_has_a_bar_for_each_stance(ax):
    steps = phases_from_events({"RF": [0.5, 1.5], "LF": [0, 1, 2]}, lift_offs={"LF": [0.6, 1.7], "RF": [1.1]})
    plots.footfalls(steps, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["LF", "RF"]
    bars = [path.get_extents().intervalx for path in ax.collections[1].get_paths()]
    np.testing.assert_allclose(bars[:2], [[0, 0.6], [1, 1.7]], atol=0.011)
    with pytest.raises(ValueError, match="no 'contact'"):
        plots.footfalls(steps.drop_vars("contact"), ax=ax)


def test_the_body_plan_joins_the_legs_from_the_head(recording, ax):
    along, _ = plots.body_plan(recording.isel(oscillator=slice(None, None, -1)), ax=ax).lines[-1].get_data()
    np.testing.assert_allclose(along, np.linspace(0.05, 0.95, 10), atol=0.005)
