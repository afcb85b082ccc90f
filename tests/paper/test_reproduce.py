import functools
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy import pi

import oscnet
from oscnet._cli.output import save_figure
from oscnet._paper.ridge import Ridge
from oscnet._paper.walk import Walk
from oscnet.millipede import steady_wave

pytestmark = pytest.mark.filterwarnings("default:Left out:oscnet.OscnetWarning")


@pytest.fixture
def drawn(monkeypatch):
    """The figures by name, as they are saved."""
    figures = {}

    def keep(figure, path):
        figures[path.stem] = figure
        save_figure(figure, path)

    monkeypatch.setattr("oscnet._cli.commands.reproduce.save_figure", keep)
    return figures


def line(ax, label):
    """The points of the line with this label."""
    points = next(one for one in ax.lines if one.get_label().startswith(label)).get_xydata()
    return points[np.isfinite(points).all(axis=1)]


def check_figures(figures):
    """What each shows, against the closed forms."""
    assert set(figures) == {
        *(f"figure_{n}" for n in [3, 4, 5, 6, 7, "B1", "B2", "B3", "B4", "B5"]),
        "estimate",
    }
    for name, figure in figures.items():
        assert all(ax.has_data() for ax in figure.axes), name
        assert "$N = 28$" in figure.get_suptitle() or name == "figure_6"
        assert "$K = 1$" in figure.get_suptitle()

    assert np.nanmean(figures["figure_4"].axes[1].lines[0].get_ydata()) == pytest.approx(0.85, abs=0.03)
    whole, close = figures["figure_5"].axes
    np.testing.assert_allclose(np.diff(line(whole, "predicted")), -0.434 * pi, atol=2e-3)
    assert whole.images[0].get_array().max() > 0.9
    region = close.patches[0].get_path()
    assert region.contains_point(line(close, "fit")[0])
    assert region.contains_point([0.4 * pi, -0.034 * pi])
    assert np.ptp(region.vertices[:, 0]) < 0.25 * pi  # of a line that is π long

    transient = figures["figure_6"].axes[0]
    assert transient.get_xscale() == "log"
    assert dict(line(transient, "$N = 28$"))[500] == pytest.approx(0.91742, abs=1e-4)
    colours = figures["figure_7"].axes[1].images[0]
    np.testing.assert_allclose(colours.to_rgba(-13.49), colours.to_rgba(13.49), atol=0.02)

    lines = figures["figure_B1"].axes[0]
    assert (np.cos(line(lines, "stable").mean(axis=1)) > 0).all()
    assert len({one.get_linestyle() for one in lines.lines}) == 3
    assert sum(len(ax.child_axes) for ax in figures["figure_B2"].axes) == 1
    rates = figures["estimate"].axes[2]
    assert line(rates, "computed")[0, 1] == pytest.approx(6.46900e-4, rel=1e-5)
    np.testing.assert_allclose(line(rates, "computed"), line(rates, "closed form"), rtol=1e-6)


def test_the_paper_is_reproduced_even_after_an_interruption(oscnet_command, monkeypatch, drawn):
    def full_disk(*_):
        raise OSError("No space left on device")

    # The walk is the dearest part, and is measured only once.
    monkeypatch.setattr(Walk, "through_file", functools.cache(Walk.through_file))
    with monkeypatch.context() as patch:
        patch.setattr("oscnet._cli.commands.reproduce.save_figure", full_disk)
        stopped = oscnet_command("reproduce", "--points", 21)
    assert stopped.status == 1
    assert "leg1, leg2, leg3" in stopped.err
    assert list(Path("reproduction/unfinished-sweep-21").iterdir())

    outcome = oscnet_command("reproduce", "--points", 21, "--json", "--format", "pdf")
    assert outcome.status == 0
    report = json.loads(outcome.out)
    expected = {
        "stepping_legs": (28, 0),
        "k": (-2.93, 0.07),  # half the spread between the animals
        "r_wavy": (0.85, 0.02),
        "period": (0.76, 0.005),
        "fit_alpha_in_pi": (0.4, 0.1),
        "fit_beta_in_pi": (-0.034, 0.1),
        "beta_minus_alpha_in_pi": (-0.434, 5e-4),
        "example_k": (-2.828, 5e-4),
        "example_r_wavy_early": (0.97318, 1e-4),
        "example_r_wavy": (0.98181, 1e-4),
        "longer_k": (-2.933, 5e-4),
        "longer_r_wavy": (1, 1e-4),
        "example_period": (0.864, 5e-4),
        "slowest_eigenvalue": (-6.46900e-4, 1e-9),
        "eigenvalue_error": (0, 1e-10),
    }
    for key, (value, margin) in expected.items():
        assert report["results"][key] == pytest.approx(value, abs=margin), key
    assert report["ridge_on_stable_line"]

    files = {Path(file) for file in report["files"]}
    assert files == set(Path("reproduction").iterdir())
    assert Path("reproduction/figure_5.pdf").read_bytes().startswith(b"%PDF")
    check_figures(drawn)
    grid = oscnet.load("reproduction/sweep.nc")
    assert grid.r_wavy.sizes == {"k": 3, "alpha": 21, "beta": 21}
    assert grid.k.values.tolist() == [3.10, 2.93, -2.93]
    assert grid.attrs["path"] == "compiled"


def test_results_are_not_replaced_unasked(oscnet_command):
    Path("mine").mkdir()
    Path("mine/figure_5.png").write_text("precious")
    outcome = oscnet_command("reproduce", "--out", "mine")
    assert outcome.status == 1
    assert "--overwrite" in outcome.err
    assert Path("mine/figure_5.png").read_text() == "precious"


def test_the_grid_has_one_size(oscnet_command):
    outcome = oscnet_command("reproduce", "--full", "--points", 31)
    assert outcome.status == 1
    assert "only one" in outcome.err


@pytest.mark.parametrize(("true_k", "agrees"), [(-2.93, True), (-2.6, False), (2.93, False)])
def test_the_ridge_check_can_fail(true_k, agrees):
    angles = np.linspace(-pi, pi, 101)
    off = steady_wave(angles, angles).gap - 2 * pi * true_k / 27
    r_wavy = abs(np.exp(1j * off * xr.DataArray(np.arange(28), dims="leg")).mean("leg"))
    assert Ridge.of(r_wavy.assign_coords(k=-2.93), legs=28).is_on_stable_line == agrees
