"""The public recordings, against the values in their README: periods within 5%, lags within 0.08 cycle."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from phases.walks import wrapped
from scipy import signal

from oscnet import OscnetWarning, phases_from_events, phases_from_signals, plugins, read_phases, read_poses
from oscnet.analysis import Frequency, Gait, PhaseLags, Strides, Wavenumber
from oscnet.ingest._formats.signals import read_signals

MOUSE = {"d-back-left": 0, "d-front-left": -0.42, "d-back-right": 0.49, "d-front-right": 0.09}
BEAM = {"Hind paw tao": 0, "Front paw tao": -0.39}
WHEEL = {"paw1LH_top": 0, "paw2LF_top": -0.46, "paw3RF_top": 0.0, "paw4RH_top": 0.41}
DOG = {"back_left_paw": 0, "back_right_paw": -0.06, "front_left_paw": -0.48, "front_right_paw": 0.5}
FLY = {
    "forelegL4": 0,
    "midlegL4": -0.45,
    "hindlegL4": -0.06,
    "forelegR4": -0.43,
    "midlegR4": 0.05,
    "hindlegR4": 0.39,
}


@pytest.fixture
def sleap(monkeypatch):
    if "sleap" in plugins.available("reader"):
        yield
        return
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "plugins" / "oscnet-sleap")
    name = plugins.register(importlib.import_module("oscnet_sleap"))
    yield
    plugins.unregister(name)


def assert_gait(found, lags, period):
    assert found.oscillator.values.tolist() == list(lags)
    lag = PhaseLags()(found).lag.isel(reference=0)
    assert np.abs(wrapped(lag - 2 * np.pi * np.array(list(lags.values())))).max() < 2 * np.pi * 0.08
    assert Frequency()(found).period.median() == pytest.approx(period, rel=0.05)


@pytest.mark.parametrize(
    ("file", "options", "lags", "period"),
    [
        ("mouse_runway.csv", {"fps": 60}, MOUSE, 0.286),
        (
            "mouse_beam.csv",
            {"fps": 100, "head": "Nose", "tail": "Tail base", "frames": (131, 247)},
            BEAM,
            0.303,
        ),
        ("mouse_beam.csv", {"fps": 100}, BEAM, 0.303),
        ("mouse_lightning_pose.csv", {}, WHEEL, 49.8),
    ],
)
def test_mice(tracks, file, options, lags, period):
    assert_gait(read_phases(tracks / "walks" / file, legs=list(lags), **options), lags, period)


def test_fly(tracks, sleap):
    file = tracks / "walks" / "flies_sleap.analysis.h5"
    first = read_poses(file).individual.values[0]
    assert_gait(read_phases(file, legs=list(FLY), individual=first, frames=(0, 150)), FLY, 9.4)


@pytest.mark.parametrize("options", [{}, {"head": "nose", "tail": "tail_base", "min_likelihood": 0.3}])
def test_dog(tracks, options):
    # The strides lengthen from 50 frames to 180, and the README's "about 84" is 7% above their mean. So the
    # period here comes from counting the times at which a paw is furthest forward.
    file = tracks / "walks" / "dog_dlc3.h5"
    x = read_poses(file).position.sel(space="x").squeeze("individual")
    ahead = (x.sel(keypoint="tail_base") - x.sel(keypoint="back_right_paw")).dropna("time")
    strides, _ = signal.find_peaks(np.pad(ahead.values, 1), prominence=100, distance=40)
    assert len(strides) == 10
    found = read_phases(file, **options)
    assert_gait(found, DOG, np.diff(strides).mean())
    assert Gait()(found).gait == "bound"


def test_centipede(tracks):
    found = phases_from_signals(read_signals(tracks / "walks" / "centipede_leg_angles.csv"))
    wave = Wavenumber()(found)
    assert found.sizes["oscillator"] == 16
    assert wave.k_lower < 2.85 < wave.k_upper < wave.k_lower + 0.4
    assert wave.r_wavy == pytest.approx(0.77, abs=0.03)
    assert wave.direction == "head to tail"
    assert wave.p_value < 0.01
    assert Frequency()(found).period.median() == pytest.approx(216, rel=0.05)


def period_of(found):
    return Frequency()(found).period.median().item()


def lags_in_cycles(found, reference):
    return PhaseLags(reference)(found).lag.squeeze("reference") / (2 * np.pi)


def assert_lags(found, reference, lags):
    error = lags_in_cycles(found, reference).sel(oscillator=list(lags)) - list(lags.values())
    assert np.abs(wrapped(2 * np.pi * error)).max() < 2 * np.pi * 0.1


@pytest.mark.parametrize(
    ("file", "legs", "gait"),
    [
        ("mouse_runway.csv", set(MOUSE), "trot"),
        ("human_run.trc", {"L.Toe.Tip", "R.Toe.Tip"}, "run"),
    ],
)
def test_the_legs_need_not_be_named(tracks, file, legs, gait):
    found = read_phases(tracks / "walks" / file)
    assert set(found.oscillator.values) == legs
    assert Gait()(found).gait == gait


@pytest.mark.filterwarnings("ignore:Left out")  # the neck hardly bends
def test_lamprey(tracks):
    found = read_phases(tracks / "walks" / "lamprey.csv", fps=50)
    assert period_of(found) == pytest.approx(0.260, rel=0.02)
    assert Wavenumber()(found.sel(oscillator=[f"p{n}" for n in range(4, 20)])).k == pytest.approx(
        1.34, abs=0.05
    )


def test_larva(tracks):
    found = read_phases(tracks / "walks" / "larva.csv", fps=16, midline="seg*")
    assert Strides()(found).period.median() == pytest.approx(0.68, rel=0.08)


@pytest.mark.filterwarnings("ignore:The animal walks backward")  # as it pivots
def test_mouse_in_an_open_field(tracks):
    with pytest.warns(OscnetWarning, match="known in only"):
        found = read_phases(tracks / "walks" / "mouse_open_field.csv", fps=60)
    assert period_of(found) == pytest.approx(0.26, rel=0.08)
    assert_lags(found, "Front Paw L", {"Front Paw R": 0.5, "Hind Paw L": 0.43, "Hind Paw R": -0.08})
    walking = found.phase.notnull().any("oscillator")
    for start, stop in [(238, 310), (1176, 1250), (2332, 2434), (6277, 6366)]:
        assert walking[start:stop].mean() > 0.6


@pytest.mark.filterwarnings("ignore:The tracker swaps left", "ignore:The animal walks backward")
@pytest.mark.parametrize("individual", ["track_0", "track_1"])
def test_flies_that_stop_and_go(tracks, sleap, individual):
    found = read_phases(tracks / "walks" / "flies_sleap.analysis.h5", individual=individual)
    assert Strides()(found).period.median() == pytest.approx(11, rel=0.08)


def test_the_joints_of_a_fly(tracks):
    found = read_phases(tracks / "walks" / "fly_joints.csv", fps=330)
    assert set(found.oscillator.values) == {f"{side}{girdle}_tarsus5" for side in "lr" for girdle in "fmh"}
    assert Gait()(found).gait == "tripod"
    assert Strides()(found).period.median() == pytest.approx(0.092, rel=0.08)
    assert period_of(found) == pytest.approx(0.10, rel=0.08)


def test_a_runner(tracks):
    found = read_phases(tracks / "walks" / "human_run.trc", legs=["R.Heel", "L.Heel"])
    assert_gait(found, {"R.Heel": 0, "L.Heel": 0.5}, 0.689)


def test_markers_on_one_leg_are_one_oscillator(tracks):
    found = read_phases(tracks / "formats" / "human_walk.c3d")
    assert (found.sizes["oscillator"], period_of(found)) == (1, pytest.approx(1.5, rel=0.08))


def test_worm(tracks):
    modes = read_signals(tracks / "walks" / "worm_modes.csv", fps=10).sel(oscillator=["a1", "a2"])
    assert period_of(phases_from_signals(modes)) == pytest.approx(2.3, rel=0.08)


def test_a_walker_by_gyroscopes_and_by_events(tracks):
    feet = pd.read_csv(tracks / "walks" / "human_events.csv").groupby("foot")
    downs, ups = ({foot: rows[column] for foot, rows in feet} for column in ("ic", "tc"))
    by_events = phases_from_events(downs, lift_offs=ups, fps=204.8)
    by_signals = phases_from_signals(read_signals(tracks / "walks" / "human_gyroscopes.csv", fps=204.8))
    for found in (by_events, by_signals):
        assert_gait(found, {"left": 0, "right": 0.5}, 1.09)
    assert Strides()(by_events).duty_factor.mean() == pytest.approx(0.67, abs=0.01)


def test_stick_insect(tracks):
    with pytest.warns(OscnetWarning, match="stepping: incontact"):
        found = phases_from_signals(read_signals(tracks / "walks" / "stick_insect_contacts.csv", fps=200))
    left = Strides()(found).sel(oscillator=["LF", "LM", "LH"]).mean("stride")
    np.testing.assert_allclose(left.period, [1.58, 1.57, 1.58], rtol=0.02)
    np.testing.assert_allclose(left.duty_factor, [0.77, 0.80, 0.82], atol=0.02)


def test_tardigrade(tracks):
    found = phases_from_signals(read_signals(tracks / "walks" / "tardigrade_contacts.csv", fps=50))
    assert period_of(found) == pytest.approx(1.29, rel=0.08)
    assert Strides()(found).duty_factor.mean() == pytest.approx(0.74, abs=0.06)
