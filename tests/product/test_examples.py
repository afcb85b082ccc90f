"""Each example runs without a warning, draws a figure, writes no file, and agrees with theory."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))

    def run(name):
        names = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        shown[0].canvas.draw()
        assert all(ax.has_data() for ax in shown[0].axes)
        assert capsys.readouterr().out
        assert not list(tmp_path.iterdir())
        return names

    yield run
    plt.close("all")


def test_slow_ground(example):
    lag = example("slow_ground")["lag"]
    assert lag[-1].mean() == pytest.approx(0.4 * 2 * np.sqrt(np.pi), abs=1e-3)  # the area of the patch
    assert np.ptp(lag[-1].values) < 0.05 < np.ptp(lag.sel(time=25).values)


def test_lost_legs(example):
    names = example("lost_legs")
    frequency, omega = names["frequency"], names["omega"]
    np.testing.assert_allclose(frequency.sel(time=149), omega.mean(), atol=1e-3)
    expected = np.repeat([omega[:10].mean(), omega[10], omega[11:].mean()], [10, 1, 17])
    np.testing.assert_allclose(frequency[-1], expected, atol=1e-3)


def test_both_sides(example):
    lead = example("both_sides")["grid"].lead
    np.testing.assert_allclose(lead, np.arcsin(0.2 / lead["layers.0.strength"]), atol=1e-5)


def test_steering_six_legs(example):
    names = example("steering_six_legs")
    # Steering takes from one side what it gives the other, so the mean amplitude is 1 − exp(−10 t).
    assert names["walked"] == pytest.approx(9.9, abs=5e-3)
    assert np.angle(np.diff(names["path"])[[1290, -1]]) == pytest.approx([np.pi / 2, 0], abs=0.02)
    np.testing.assert_allclose(np.cos(names["phase"] - names["phase"][0]), [1, -1] * 3, atol=1e-4)


def test_salamander(example):
    lags = example("salamander")["lags"]
    assert abs(np.delete(lags[500], 3)).max() < 0.15
    assert abs(lags[500, 3]) > 2.7
    np.testing.assert_allclose(lags[-1], np.pi / 4, atol=1e-3)


def test_ring_chimera(example):
    frequency = example("ring_chimera")["frequency"]
    assert [frequency.min(), frequency.max()] == pytest.approx([-0.73201, -0.17348], abs=0.01)


def test_explosive_synchronisation(example):
    locked = example("explosive_synchronisation")["locked"]
    assert locked[[0, -1]] == pytest.approx([9 / np.sqrt(21), 9 / 11], abs=0.02)  # a step of the sweep


def test_two_legs_per_segment(example):
    grid = example("two_legs_per_segment")["grid"]
    # With no lag, or with equal strengths, every leg feels the same pull, so a standing start stays in phase.
    assert min(grid.r.sel(lag=0).min(), grid.r.sel(between=2).min()) == pytest.approx(1)
    assert grid.r.min() < 0.9


def test_comparing_topologies(example):
    names = example("comparing_topologies")
    order = names["order"].sel(strength=2)
    assert order.sel(topology="ring") < order.sel(topology="small world") < order.sel(topology="all-to-all")
    assert names["simulated"] == pytest.approx(names["theory"], abs=1e-5)


def test_kuramoto_transition(example):
    grid = example("kuramoto_transition")["grid"]
    assert grid.r.sel(strength=2) == pytest.approx(0.5**0.5, abs=2e-3)
    assert grid.r.sel(strength=0.5) < 0.05


def test_recording_to_model(example):
    result = example("recording_to_model")["result"]
    assert result.estimate.sel(parameter="strength") == pytest.approx(1, rel=0.35)
