import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from phases.walks import PERIOD, SPEED, K, assert_true_phases, filmed, legs_only, walk, walk_through, wrapped
from scipy import ndimage

from oscnet import OscnetWarning, load, read_phases
from oscnet.analysis import Frequency, Wavenumber
from oscnet.ingest import pose_dataset
from oscnet.millipede import synthetic_walk

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MALES = [(30, -3.03), (30, -3.04)]
FEMALES = [(31, k) for k in (-3.08, -3.01, -3.05, -2.95, -2.78, -2.68)]
TIME = np.arange(600) / 60


def k_of(found):
    return Wavenumber(shuffles=0)(found).k.item()


@pytest.mark.parametrize(
    ("direction", "legs", "k"),
    [(("right", "left")[row % 2], *animal) for row, animal in enumerate([*MALES, *FEMALES, (31, 6)])],
)
def test_the_walks_of_table_1(direction, legs, k):
    poses = synthetic_walk(legs=legs, k=k, direction=direction, duration=4, seed=round(abs(100 * k)))
    with pytest.warns(OscnetWarning, match="no steady stepping: leg1, leg2, leg3.$"):
        found = read_phases(poses, head="head", tail="telson", legs="leg*")
    assert k_of(found) == pytest.approx(k, abs=0.03)
    assert_true_phases(found, poses)


@pytest.mark.parametrize("direction", ["right", "left"])
@pytest.mark.parametrize("method", ["orbit", "hilbert"])
def test_each_method_has_the_papers_zero(method, direction):
    poses = walk(direction=direction)
    found = read_phases(poses, method=method)
    assert_true_phases(found, poses)
    assert (found.method == method).all()


def test_the_orbit_method_is_exact_on_a_clean_circle():
    poses = walk(noise=0, wrong=0, flat_stance=False)
    found = read_phases(poses)
    assert (found.method == "orbit").all()
    assert (found.repaired == 0).all()
    assert np.abs(wrapped(found.phase - poses.true_phase)).max() < 0.005
    np.testing.assert_allclose(np.hypot(*found.orbit.transpose("space", ...)), 18 / 900, rtol=0.005)


@pytest.mark.parametrize(
    "camera",
    [
        pytest.param(lambda z, t: z * (1 + 0.1 * t) * np.exp(1j * (0.3 + 0.6 * t)), id="tilt and zoom"),
        pytest.param(lambda z, t: z + 15 * np.exp(1e3j * t**2), id="shake"),
        pytest.param(lambda z, t: np.where(t > 3, 5000 - z.conj(), z), id="turning round"),
        pytest.param(lambda z, t: z / 1e4, id="metres"),
    ],
)
def test_the_camera_does_not_matter(camera):
    poses = filmed(walk(), camera)
    assert_true_phases(read_phases(poses), poses)


def test_a_flat_orbit_falls_back_on_the_hilbert_phase():
    poses = filmed(walk(), lambda z, t: z.real + 1j * np.random.default_rng(0).normal(0, 1, z.shape))
    found = read_phases(poses)
    assert (found.method == "hilbert").all()
    assert_true_phases(found, poses, scatter=0.05)
    with pytest.warns(OscnetWarning, match="loses or gains turns"):
        read_phases(poses, method="orbit")


def in_three_dimensions(poses, turning):
    x, y = poses.position.values[..., 0].swapaxes(0, 1)
    side = np.where(np.arange(x.shape[1]) < 2, 0, 30)
    ground = (x + 1j * side) * np.exp(1j * turning * poses.time.values[:, None])
    position = np.stack([ground.real, ground.imag, -y], axis=1)
    return pose_dataset(position, keypoints=poses.keypoint.values, fps=60)


def test_three_dimensions():
    poses = walk()
    assert_true_phases(read_phases(in_three_dimensions(poses, 0.3)), poses, scatter=0.25)
    assert_true_phases(read_phases(legs_only(in_three_dimensions(poses, 0))), poses)
    with pytest.warns(OscnetWarning, match="changes its heading"):
        read_phases(legs_only(in_three_dimensions(poses, 0.5)), method="hilbert")


@pytest.mark.parametrize(
    ("direction", "forward", "speed", "flat_stance"),
    [("right", 1, 0, True), ("left", -1, 0, True), ("left", -1, 0, False), ("left", -1, 500, True)],
)
def test_no_head_or_tail(direction, forward, speed, flat_stance):
    poses = walk(direction=direction, flat_stance=flat_stance)
    poses = filmed(poses, lambda z, t: (z + forward * (speed - SPEED) * t) * np.exp(0.3j))
    assert_true_phases(read_phases(legs_only(poses)), poses)


@pytest.mark.parametrize("heading", [0.0, 2.0, 4.0])
def test_from_above_a_treadmill_the_quick_stroke_is_the_forward_one(heading):
    angle = walk(legs=4).true_phase.values
    backward = np.cos(angle) + 0.25 * np.sin(2 * angle)  # rises slowly, and falls quickly
    points = (20 * backward + [0, 60j, 100, 100 + 60j]) * np.exp(1j * heading)
    poses = pose_dataset(
        np.stack([points.real, points.imag], axis=1), keypoints=[f"paw{n}" for n in range(4)]
    )
    assert abs(np.nanmean(wrapped(read_phases(poses).phase - angle))) < 0.05


@settings(max_examples=12)
@example(8, 2.281, 0.653, 0.0883, 51)
@example(30, 2.219, 0.121, 0.002, 91)
@example(8, 4.587, 3.284, 0.0982, 13)
@given(
    st.sampled_from([8, 15, 30, 240]),
    st.floats(2.2, 9),
    st.floats(0, 4),
    st.floats(0, 0.1),
    st.integers(0, 99),
)
def test_any_rate_length_and_noise(fps, cycles, noise, wrong, seed):
    found = read_phases(walk(fps=fps, duration=cycles * PERIOD, noise=noise, wrong=wrong, seed=seed))
    assert k_of(found) == pytest.approx(K, abs=0.05)
    assert Frequency()(found).period.median() == pytest.approx(PERIOD, rel=0.05)


@pytest.mark.parametrize("cycles", [0.5 * TIME + 0.075 * TIME**2, np.maximum(TIME, 2.5 * TIME - 7.5)])
def test_changing_speed(cycles):
    poses = walk_through(cycles)
    assert_true_phases(read_phases(poses, method="hilbert"), poses, known=0.9)


@pytest.mark.parametrize("method", ["orbit", "hilbert"])
def test_slow_fluctuations_of_phase_survive(method):
    wander = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(0, 0.03, 1800).cumsum(), 10)
    steady = 2 * np.pi * np.arange(1800) / 60 / PERIOD
    found = read_phases(walk_through((steady + wander) / (2 * np.pi), flat_stance=False), method=method)
    gained, truly = (np.diff(series[::30]) for series in (found.phase.values[:, 0] - steady, wander))
    assert np.polyfit(truly, gained, 1)[0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("view", [lambda poses: poses, legs_only])
@pytest.mark.parametrize("length", [1.2, 5])
def test_a_pause_is_unknown_and_adds_no_step(length, view):
    poses = walk_through((TIME - np.clip(TIME - 2.3, 0, length)) / PERIOD)
    found = read_phases(view(poses))
    assert found.phase.sel(time=slice(2.4, 2.2 + length)).isnull().all()
    assert_true_phases(found, poses, known=0.94 - length / 10)
    error = found.phase - poses.true_phase
    assert (error.max("time") - error.min("time") < np.pi).all()
    np.testing.assert_allclose(Frequency()(found).period, PERIOD, rtol=0.03)


def test_a_short_walk_after_a_long_rest():
    poses = walk_through(np.maximum(np.arange(3600) / 60 - 56, 0) / PERIOD)
    with pytest.warns(OscnetWarning, match=r"only 6.\d% of the recording.* about 5 strides"):
        found = read_phases(poses)
    assert found.phase.sel(time=slice(55.9)).isnull().all()
    assert_true_phases(found, poses, known=0.06)


@pytest.mark.parametrize(
    "colour",
    [
        pytest.param(lambda noise: noise, id="white"),
        pytest.param(lambda noise: noise.cumsum(axis=0), id="random walk"),
        pytest.param(lambda noise: ndimage.gaussian_filter1d(noise, 4, axis=0), id="smoothed"),
        pytest.param(lambda noise: 0 * noise, id="still"),
    ],
)
def test_noise_has_no_steps(colour):
    """With a head and a tail, test_bodies.py tries noise of every colour."""
    poses = filmed(walk_through(0 * TIME, noise=0, wrong=0), lambda z, t: z - SPEED * t).round(6)
    poses["position"] += colour(np.random.default_rng(0).normal(size=poses.position.shape))
    with pytest.raises(ValueError, match="No steady rhythm"):
        read_phases(legs_only(poses))


def test_a_still_body_has_no_steps():
    poses = filmed(walk_through(0 * TIME, noise=0, wrong=0), lambda z, t: z - SPEED * t).round(6)
    with pytest.raises(ValueError, match="No steady rhythm"):
        read_phases(poses)


def test_short_gaps_are_filled_and_long_ones_are_not():
    poses = walk(wrong=0)
    poses.position.loc[{"keypoint": "leg2"}][100:105] = np.nan
    poses.confidence.loc[{"keypoint": "leg3"}][100:220] = 0.01
    found = read_phases(poses)
    assert found.phase.sel(oscillator="leg2").notnull().all()
    assert found.repaired.sel(oscillator="leg2") == pytest.approx(5 / 360)
    assert np.flatnonzero(found.phase.sel(oscillator="leg3").isnull()).tolist() == list(range(100, 220))
    assert_true_phases(found, poses, known=0.95)
    np.testing.assert_allclose(Frequency()(found).period, PERIOD, rtol=0.02)
    assert read_phases(poses, min_likelihood=0).phase.notnull().all()


def test_scattered_missing_points_and_a_tracker_of_low_scores():
    poses = walk()
    lost = xr.DataArray(
        np.random.default_rng(5).random(poses.confidence.shape) < 0.3, poses.confidence.coords
    )
    found = read_phases(poses.assign(position=poses.position.where(~lost), confidence=0.4 * poses.confidence))
    assert_true_phases(found, poses)
    assert found.repaired.mean() == pytest.approx(0.32, abs=0.03)


@pytest.mark.parametrize("length", [1, 4, 12, 40])
def test_confident_jumps_of_head_tail_and_leg(length):
    poses = walk(duration=10)
    for start, part in [(100, "head"), (250, "telson"), (400, "leg5")]:
        poses.position.loc[{"keypoint": part}][start : start + length] += 90
    found = read_phases(poses)
    assert_true_phases(found, poses, known=0.8)
    assert np.nanmax(np.abs(wrapped(found.phase - poses.true_phase))) < 0.8


@pytest.mark.parametrize(
    "idling",
    [
        pytest.param(lambda rng: rng.normal(size=(600, 2)), id="still"),
        pytest.param(lambda rng: np.cos(2 * np.pi * TIME / PERIOD)[:, None], id="swaying"),
        pytest.param(lambda rng: rng.normal(0, 2, (600, 2)).cumsum(axis=0), id="wandering"),
        pytest.param(lambda rng: np.nan, id="never seen"),
    ],
)
def test_an_idle_leg_in_mid_body_keeps_its_place(idling):
    poses = walk(duration=10)
    position = poses.position.squeeze("individual")
    hip = walk(duration=10, noise=0, wrong=0).position.sel(keypoint="head").values[..., 0] + [-400, 50]
    position.loc[{"keypoint": "leg5"}] = hip + idling(np.random.default_rng(0))
    with pytest.warns(OscnetWarning, match="Kept in place as NaN: leg5"):
        found = read_phases(poses)
    assert found.phase.sel(oscillator="leg5").isnull().all()
    assert found.method.sel(oscillator="leg5") == "none"
    assert k_of(found) == pytest.approx(K, abs=0.03)


def test_kralemanns_correction_evens_an_elliptical_orbit():
    poses = filmed(walk(noise=0, wrong=0, flat_stance=False), lambda z, t: z.real + 0.4j * z.imag)
    plain, corrected = (read_phases(poses, method="orbit", kralemann=choice) for choice in (False, True))
    assert np.abs(wrapped(plain.phase - poses.true_phase)).max() > 0.4
    assert np.abs(wrapped(corrected.phase - poses.true_phase)).max() < 0.05


def test_frames_are_the_files_own_and_leave_out_the_stop():
    poses = walk()
    renumbered = pose_dataset(poses.position, keypoints=poses.keypoint.values, frames=1000 + np.arange(360))
    found = read_phases(renumbered, frames=(1050, 1300))
    assert found.frame.values.tolist() == list(range(1050, 1300))
    assert found.time.units == "frames"


def test_several_animals_must_be_chosen_from():
    one, other = walk(), walk(k=2)
    position = np.concatenate([one.position, other.position, one.position], axis=3)
    poses = pose_dataset(position, keypoints=one.keypoint.values, individuals=["ann", "bo", "single"])
    with pytest.raises(ValueError, match=r"several animals.*ann, bo\.$"):
        read_phases(poses)
    assert k_of(read_phases(poses, individual="bo")) == pytest.approx(2, abs=0.03)
    assert k_of(read_phases(poses.drop_sel(individual="bo"))) == pytest.approx(K, abs=0.03)


def test_legs_out_of_order_are_noticed():
    with pytest.warns(OscnetWarning, match="head to tail"):
        read_phases(walk(), head="telson", tail="head")


def test_a_rough_period_chooses_between_two_rhythms():
    poses = filmed(
        walk(duration=10), lambda z, t: z + (np.arange(12) > 1) * 30 * np.sin(2 * np.pi * t / 0.11)
    )
    assert Frequency()(read_phases(poses, period=0.9)).period.median() == pytest.approx(PERIOD, rel=0.02)


def test_the_result_records_how_to_make_it_again(tmp_path):
    poses = walk()
    found = read_phases(poses, method="hilbert", frames=(10, 300))
    found.to_netcdf(tmp_path / "walk.nc")
    xr.testing.assert_identical(load(tmp_path / "walk.nc"), found)
    record = json.loads(found.provenance)
    np.testing.assert_allclose(record["filtering"]["band"][0], np.array([0.3, 3]) / 60 / PERIOD, rtol=0.05)
    settings = {key: value for key, value in record.items() if key not in ("source", "left_out", "filtering")}
    xr.testing.assert_equal(read_phases(poses, **settings), found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"legs": ["leg1", "lge2"]}, "Did you mean 'leg2'"),
        ({"legs": "paw*"}, "No part matches"),
        ({"legs": ["leg1", "leg*"]}, "twice"),
        ({"legs": []}, "Which parts are the legs"),
        ({"tail": "telsen"}, "Did you mean 'telson'"),
        ({"tail": "head"}, "both 'head'"),
        ({"individual": "bo"}, "no individual 'bo'"),
        ({"frames": (400, 500)}, "numbered 0 to 359"),
        ({"frames": (0, 30)}, "about two cycles"),
        ({"method": "hilbret"}, "Did you mean 'hilbert'"),
        ({"min_likelihood": 2}, "Lower min_likelihood"),
        ({"period": 45}, "Check its units"),
        ({"table": "tracks"}, "apply to files"),
    ],
)
def test_bad_choices_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        read_phases(walk(), **options)


def test_one_end_of_the_body_is_not_enough():
    with pytest.raises(ValueError, match="Pass tail"):
        read_phases(walk().drop_sel(keypoint="telson"), head="head")
