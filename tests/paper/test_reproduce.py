import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from numpy import pi

import oscnet
from oscnet._paper.ridge import Ridge
from oscnet.millipede import steady_wave

pytestmark = pytest.mark.filterwarnings("default:Left out:oscnet.OscnetWarning")


def test_the_paper_is_reproduced_even_after_an_interruption(oscnet_command, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("oscnet._cli.commands.reproduce.save_figure", full_disk)
        stopped = oscnet_command("reproduce", "--points", 21)
    assert stopped.status == 1
    assert "leg1, leg2, leg3" in stopped.err
    assert list(Path("reproduction/unfinished-sweep-21").iterdir())

    outcome = oscnet_command("reproduce", "--points", 21, "--json")
    assert outcome.status == 0
    report = json.loads(outcome.out)
    expected = {
        "stepping_legs": (28, 0),
        "k": (-2.93, 0.005),
        "period": (0.76, 0.002),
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
    for figure in ["3", "4", "5", "6", "7", "B1", "B2", "B3", "B4", "B5"]:
        assert imread(f"reproduction/figure_{figure}.png").std() > 0.05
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
