"""The public recordings, against the values in their README: periods within 5%, lags within 0.08 cycle."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from phases.walks import wrapped
from scipy import signal

from oscnet import phases_from_signals, plugins, read_phases, read_poses
from oscnet.analysis import Frequency, PhaseLags, Wavenumber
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
        ("mouse_runway.csv", {"fps": 60, "head": "d-head", "tail": "d-tail-base"}, MOUSE, 0.286),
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
    assert_gait(read_phases(file, **options), DOG, np.diff(strides).mean())


def test_centipede(tracks):
    found = phases_from_signals(read_signals(tracks / "walks" / "centipede_leg_angles.csv"))
    wave = Wavenumber()(found)
    assert found.sizes["oscillator"] == 16
    assert wave.k_lower < 2.85 < wave.k_upper < wave.k_lower + 0.4
    assert wave.r_wavy == pytest.approx(0.77, abs=0.03)
    assert wave.direction == "head to tail"
    assert wave.p_value < 0.01
    assert Frequency()(found).period.median() == pytest.approx(216, rel=0.05)
