"""Pauses, glides and points that stick must not lengthen the period."""

import numpy as np
import pytest
import xarray as xr
from phases.bodies import Body, draw, judged, random_body
from scipy import ndimage

from oscnet import OscnetWarning, phases_from_signals, read_phases
from oscnet.analysis import Bouts, Frequency, Strides
from oscnet.ingest import body_frame, body_phases, body_plan, clean_tracks, pose_dataset

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PERIOD = 40
TIME = np.arange(900)


def going(strides, pause):
    return (strides + pause) * PERIOD - 1 - TIME % ((strides + pause) * PERIOD) >= pause * PERIOD


def signals(values):
    noise = np.random.default_rng(0).normal(0, 0.03, values.shape)
    return phases_from_signals(xr.DataArray(values + noise, dims=("time", "oscillator")))


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(("strides", "pause"), [(2, 1.25), (3, 0.4), (3, 0.75), (4, 3), (6, 0.6)])
def test_signals_that_stop_at_even_intervals(strides, pause, count):
    cycles = np.cumsum(going(strides, pause))[:, None] / PERIOD + 0.3 * np.arange(count)
    found = signals(np.cos(2 * np.pi * cycles))
    np.testing.assert_allclose(Frequency()(found).period, PERIOD, rtol=0.04)
    assert found.phase.notnull().mean() > 0.8 * strides / (strides + pause)


def test_a_plateau_in_every_stride_is_no_pause():
    found = signals(np.sin(np.pi * np.minimum(TIME[:, None] / PERIOD % 1 / 0.4, 1)))
    assert Frequency()(found).period.item() == pytest.approx(PERIOD, rel=0.02)
    assert found.phase.notnull().mean() > 0.95


@pytest.mark.parametrize(("beats", "glide", "decay"), [(3, 2, 0.1), (5, 3, 0.1), (4, 3, 1.5)])
def test_a_fish_that_bursts_and_coasts(beats, glide, decay):
    bursts, along = going(beats, glide), np.linspace(0, 1, 11)
    coasted = TIME - np.maximum.accumulate(TIME * bursts)
    bend = np.sin(2 * np.pi * (np.cumsum(bursts)[:, None] / PERIOD - along))
    links = 18 * np.exp(1j * (0.2 + 0.3 * along) * bend * np.exp(-coasted / decay / PERIOD)[:, None])
    points = 2 * TIME[:, None] - np.cumsum(np.pad(links, [(0, 0), (1, 0)]), axis=1)
    position = np.stack([points.real, points.imag], axis=1)
    position += np.random.default_rng(1).normal(0, 0.5, position.shape)
    swim = read_phases(pose_dataset(position, keypoints=["head", *(f"p{n}" for n in range(10)), "tail"]))
    assert Frequency()(swim).period.median() == pytest.approx(PERIOD, rel=0.04)
    assert Bouts()(swim).sizes["bout"] >= len(TIME) // (PERIOD * (beats + glide))


@pytest.mark.parametrize(("frames", "treadmill"), [(30, False), (50, False), (90, False), (30, True)])
def test_a_point_that_sticks(frames, treadmill):
    poses, _ = draw(Body(pairs=2, naming="girdle", lag=0.5, cycles=10, treadmill=treadmill))
    point = poses.position.values[:, :, list(poses.keypoint.values).index("left hind paw")]
    point[100 : 100 + frames] = point[100]
    walk = read_phases(poses)
    np.testing.assert_allclose(Frequency()(walk).period, 0.3, rtol=0.04)
    assert Strides()(walk).period.max() < 0.35


@pytest.mark.parametrize("seed", [80133, 70160])
def test_a_fidget_does_not_run_on_into_a_bout(seed):
    assert judged(random_body(seed))[0] == []


def test_a_hesitation_that_never_comes_to_rest_is_flagged():
    pace = np.where(TIME % 200 < 160, 1, 0.4)
    with pytest.warns(OscnetWarning, match=r"stall in frames 1[3-6].-2[0-3]., .*median"):
        signals(np.cos(2 * np.pi * (np.cumsum(pace)[:, None] / PERIOD + [0, 0.25])))


@pytest.mark.parametrize("seed", range(3))
def test_the_slow_stance_of_two_legs_is_no_pause(seed):
    body = Body(pairs=2, sides=1, duty=0.89, period=60, unevenness=0.2, noise=0.025, lag=0.1, seed=seed)
    assert read_phases(draw(body)[0]).phase.notnull().mean() > 0.95


@pytest.mark.filterwarnings("ignore:The phases are known")
def test_full_strokes_outside_the_bouts_are_flagged():
    tracks = clean_tracks(draw(Body(cycles=12))[0])
    body = body_frame(tracks, body_plan(tracks))
    body["walking"][:200] = False
    with pytest.warns(OscnetWarning, match=r"also make full strokes in frames \d\d?-199"):
        body_phases(body)


def straight_fish(bends, noise):
    """Poses of nine links 17 long, which make the angles `bends[time, link]` with the x axis."""
    points = -np.cumsum(np.pad(17 * np.exp(1j * bends), [(0, 0), (1, 0)]), axis=1)
    position = np.stack([points.real, points.imag], axis=1) + 0.5 * noise / noise.std()
    return pose_dataset(position, keypoints=[f"p{n}" for n in range(10)])


@pytest.mark.parametrize("smoothing", [0.1, 3, 6])
def test_errors_that_neighbouring_angles_share_are_no_rhythm(smoothing):
    noise = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=(2000, 2, 10)), smoothing, axis=0)
    with pytest.raises(ValueError, match="No steady rhythm"):
        read_phases(straight_fish(np.zeros((2000, 9)), noise), midline="p*")
    with pytest.raises(ValueError, match="No steady rhythm"):
        phases_from_signals(xr.DataArray(np.diff(noise[:, 0], 2), dims=("time", "oscillator")))


@pytest.mark.parametrize("seed", range(3))
def test_the_long_rests_of_a_noisy_fish_are_not_its_rhythm(seed):
    time, along = np.arange(2000)[:, None], np.linspace(0, 1, 9)
    swims = ndimage.gaussian_filter1d((abs(time % 700 - 350) < 50) * 1.0, 4, axis=0)
    bends = swims * (0.1 + 0.6 * along**2) * np.sin(2 * np.pi * (time / 20 - along))
    fish = straight_fish(bends, np.random.default_rng(seed).normal(size=(2000, 2, 10)))
    with pytest.warns(OscnetWarning, match="known in only 1[3-6]"):
        swim = read_phases(fish, midline="p*")
    assert Frequency()(swim).period.median() == pytest.approx(20, rel=0.04)
