"""Stance and stride length, for feet that leave the ground gently and cameras that creep along."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from phases.bodies import SWINGS, Body, draw, random_body

from oscnet import OscnetWarning, read_phases
from oscnet.analysis import Strides
from oscnet.ingest import body_frame, body_phases, body_plan, clean_tracks, pose_dataset
from oscnet.millipede import synthetic_walk

TROT = Body(pairs=2, naming="girdle", lag=0.5, period=41.3, noise=0.005)


@pytest.mark.parametrize("swing", SWINGS)
@pytest.mark.parametrize(
    ("duty", "view", "treadmill"), [(0.3, "side", False), (0.45, "3d", True), (0.65, "above", False)]
)
def test_a_gentle_swing_is_timed(swing, duty, view, treadmill):
    poses, _ = draw(replace(TROT, over_ground=swing, duty=duty, view=view, treadmill=treadmill))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Duty factors may be off")
        strides = Strides()(read_phases(poses))
    np.testing.assert_allclose(strides.duty_factor.median("stride"), duty, atol=0.05)


def test_a_skewed_swing_moves_each_event_by_its_own_share():
    poses, _ = draw(replace(TROT, over_ground="early", duty=0.55, noise=0.002))
    strides = Strides()(read_phases(poses)).sel(oscillator="left front paw")
    cycles = strides.touch_down.dropna("stride") * 100 / TROT.period
    assert abs(cycles - cycles.round()).mean() < 0.03


def test_a_swing_that_noise_hides_is_flagged():
    poses, _ = draw(replace(TROT, over_ground="minimum jerk", duty=0.45, period=14.3, cycles=8, noise=0.04))
    with pytest.warns(OscnetWarning, match="Duty factors may be off"):
        Strides()(read_phases(poses))


@pytest.mark.parametrize("noise", [0, 0.5, 1.5])
def test_a_sinusoid_is_down_for_its_backward_stroke(noise):
    cycles = np.arange(400) / 25.3
    points = np.tile([[400.0, 0, 300, 300, 100, 100], [0, 0, 50, -50, 50, -50]], (len(cycles), 1, 1))
    points[:, 0, 2:] += 30 * np.cos(2 * np.pi * (cycles[:, None] + [0, 0.5, 0.5, 0]))
    points[:, 0] += 150 * cycles[:, None]
    points += np.random.default_rng(2).normal(0, noise, points.shape)
    walk = read_phases(pose_dataset(points, keypoints=["head", "tail", "LF", "RF", "LH", "RH"]))
    assert Strides()(walk).duty_factor.median() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("legs", [4, 28])
def test_no_single_leg_of_a_sinusoidal_walk_stands_out(legs):
    walk = read_phases(synthetic_walk(legs=legs, idle=0, noise=1.0, flat_stance=False))
    np.testing.assert_allclose(Strides()(walk).duty_factor.mean("stride"), 0.5, atol=0.04)


def test_an_idle_leg_has_no_contact():
    tracks = clean_tracks(draw(Body(over_ground="cosine", noise=0.005))[0])
    body = body_frame(tracks, body_plan(tracks))
    body["offset"].loc[{"oscillator": "leg_L2"}] = 0.0
    with pytest.warns(OscnetWarning, match="Left out"):
        walk = body_phases(body)
    assert walk.contact.sel(oscillator="leg_L2").isnull().all()
    assert Strides()(walk).duty_factor.sel(oscillator="leg_L3").median() == pytest.approx(0.65, abs=0.04)


def filmed_following(share):
    poses, truth = draw(replace(TROT, over_ground="cosine"))
    poses["position"] = poses.position - share * poses.position.sel(keypoint="head", drop=True)
    return read_phases(poses), truth.length.mean().item()


def test_a_camera_that_follows_gives_no_short_strides_unannounced():
    walk, length = filmed_following(0.02)
    assert Strides()(walk).length.median() == pytest.approx(length, rel=0.04)
    with pytest.warns(OscnetWarning, match="creep backward in the image, at 7%"):
        Strides()(filmed_following(0.065)[0])
    assert "length" not in Strides()(filmed_following(0.12)[0])


@pytest.mark.parametrize("view", ["side", "3d"])
def test_a_run_whose_swing_overshoots_is_no_walk(view, monkeypatch):
    monkeypatch.setitem(SWINGS, "over", lambda s: SWINGS["cosine"](s) - 0.08 * np.sin(2 * np.pi * s))
    poses, _ = draw(Body(pairs=1, period=60.3, duty=0.35, over_ground="over", view=view, noise=0.005))
    assert Strides()(read_phases(poses)).duty_factor.median() == pytest.approx(0.35, abs=0.04)


@pytest.mark.filterwarnings("ignore:The tracker swaps")
def test_a_few_odd_steps_do_not_make_abrupt_swings_gentle():
    body = random_body(110068)
    assert Strides()(read_phases(draw(body)[0])).duty_factor.mean() == pytest.approx(body.duty, abs=0.03)
