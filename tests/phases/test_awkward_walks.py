"""Walks that change their pace or their way, bodies that wag, and cameras that move or mirror."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from phases.bodies import FPS, Body, draw

from oscnet import OscnetWarning, phases_from_events, phases_from_signals, read_phases
from oscnet.analysis import Bouts, Frequency, Gait, Strides
from oscnet.ingest import body_plan, clean_tracks, pose_dataset
from oscnet.millipede import write_deeplabcut

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TROT = Body(pairs=2, naming="girdle", lag=0.5, cycles=8)


def moved(poses, parts, by):
    """`by[time]` is x + iy."""
    poses.position.loc[{"keypoint": parts}] += np.column_stack([by.real, by.imag])[..., None, None]
    return poses


@pytest.mark.parametrize(
    ("strides", "treadmill"),
    [
        ((1,) * 8 + (3,) * 5 + (1,) * 4, False),
        ((1,) * 6 + (4,) * 5 + (1,) * 6, True),
        ((4,) * 7 + (1,) * 10, False),
    ],
)
def test_strides_far_from_the_usual_pace_are_counted(strides, treadmill):
    walk = read_phases(draw(replace(TROT, period=16, strides=strides, treadmill=treadmill))[0])
    found = Strides()(walk).sel(oscillator="left front paw").dropna("stride")
    assert Bouts()(walk).sizes["bout"] == 1
    assert found.sizes["stride"] >= len(strides) - 3
    downs = 16 * np.cumsum([0, *strides]) / FPS
    drawn = np.abs(found.touch_down.values[:, None] - downs).argmin(axis=1)
    np.testing.assert_allclose(found.period, np.diff(downs)[drawn], rtol=0.15)


@pytest.mark.parametrize("duty", [0.3, 0.45])
def test_a_foot_that_moves_backward_in_the_air_is_not_down(duty):
    poses, _ = draw(replace(TROT, period=70, duty=duty, over_ground="cosine", noise=0.003))
    assert Strides()(read_phases(poses)).duty_factor.mean() == pytest.approx(duty, abs=0.04)


@pytest.mark.parametrize(("end", "view", "wags"), [("tail", "above", 2.6), ("head", "side", 2)])
def test_an_end_that_wags_does_not_shake_the_legs(end, view, wags):
    poses, truth = draw(replace(TROT, view=view, cycles=12))
    wag = 90j * np.sin(2 * np.pi * wags * poses.time.values / 0.3)
    strides = Strides()(read_phases(moved(poses, [end], wag))).median("stride")
    np.testing.assert_allclose(strides.period, 0.3, rtol=0.02)
    np.testing.assert_allclose(strides.duty_factor, TROT.duty, atol=0.04)
    assert abs(strides.length / truth.length - 1).max() < 0.03


def test_a_camera_that_follows_in_part_gives_no_length():
    poses, truth = draw(TROT)
    pan = -truth.length.values[0] / 6 * poses.time.values / 0.3
    assert "length" not in Strides()(read_phases(moved(poses, poses.keypoint.values, pan)))


def test_there_and_back_from_the_side():
    poses, _ = draw(replace(TROT, view="3d", cycles=16, treadmill=True))
    x, y, z = poses.position.values.swapaxes(0, 1)
    facing = np.pi * np.clip((poses.time.values[:, None, None] / 0.3 - 6.5) / 3, 0, 1)
    film = np.stack([x * np.cos(facing) - y * np.sin(facing), -z], axis=1)
    walk = read_phases(pose_dataset(film, keypoints=poses.keypoint.values))
    assert Frequency()(walk).period.median() == pytest.approx(30, rel=0.03)
    assert walk.phase.notnull().mean() > 0.8


@pytest.mark.parametrize(
    ("view", "treadmill", "message"),
    [("above", False, "walks"), ("side", True, "may walk"), ("above", True, "may walk")],
)
def test_one_backward_stride_is_flagged(view, treadmill, message):
    poses, _ = draw(replace(TROT, view=view, treadmill=treadmill, cycles=18, duty=0.7))
    order = np.r_[0:270, 270:240:-1, 240:540]
    with pytest.warns(OscnetWarning, match=f"{message} backward in frames 2[67].-(29|30).,"):
        read_phases(pose_dataset(poses.position.values[order], keypoints=poses.keypoint.values))


def test_a_cut_in_the_film_is_no_backward_step():
    poses, _ = draw(replace(TROT, cycles=5))
    twice = pose_dataset(np.concatenate([poses.position] * 2), keypoints=poses.keypoint.values)
    assert Strides()(read_phases(twice)).duty_factor.count("stride").min() >= 8


def test_a_swap_for_most_of_the_time_is_put_back():
    poses, _ = draw(TROT)
    pair, span = ["left hind paw", "right hind paw"], {"time": poses.time[70:]}
    poses.position.loc[span | {"keypoint": pair}] = poses.position.sel(span | {"keypoint": pair[::-1]}).values
    with pytest.warns(OscnetWarning, match="put back in frames 70-239"):
        assert Gait()(read_phases(poses)).gait == "trot"


def test_a_change_of_gait_is_flagged():
    cycles = np.arange(600)[:, None] / 30
    delays = np.where(cycles < 12, [0, 0.25, 0.5, 0.75], [0, 0.5, 0.5, 1])
    legs = xr.DataArray(np.cos(2 * np.pi * (cycles - delays)), dims=("time", "oscillator"))
    with pytest.warns(OscnetWarning, match="changes at about the time 3[56].,"):
        phases_from_signals(legs.assign_coords(oscillator=["LH", "LF", "RH", "RF"]))


@pytest.mark.parametrize("view", ["above", "below"])
def test_the_view_tells_the_sides_that_no_name_does(view):
    poses, truth = draw(replace(TROT, naming="shuffled", view=view, cycles=4))
    told, assumed = read_phases(poses, view=view), read_phases(poses)
    assert (told.side == truth.side).all()
    assert (assumed.side == truth.side).all() == (view == "above")
    assert ["assumed" in walk.side.attrs for walk in (told, assumed)] == [False, True]
    assert json.loads(told.provenance)["view"] == view


def test_names_outrank_the_view():
    poses, truth = draw(replace(TROT, view="below", cycles=4))
    for view in (None, "above"):
        side = body_plan(clean_tracks(poses), view=view).side.sel(part=truth.oscillator.values)
        assert (side.values == truth.side.values).all()
        assert "assumed" not in side.attrs
    with pytest.raises(ValueError, match="'above' or 'below'"):
        read_phases(poses, view="under")


def test_the_commands_say_that_the_sides_are_assumed(oscnet_command, blank_figures):
    write_deeplabcut(draw(replace(TROT, naming="shuffled", cycles=4))[0], "walk.csv")
    assert "assumed to be seen from above" in oscnet_command("gait", "walk.csv").out
    assert "assumed to be seen from above" in oscnet_command("inspect", "walk.csv").out
    assert "assumed" not in oscnet_command("inspect", "walk.csv", "--view", "below").out


@pytest.mark.parametrize("feet", [["LHEE", "RHEE"], ["foot1", "foot2"]])
def test_the_sides_of_a_biped_with_y_up(feet):
    poses, _ = draw(Body(pairs=1, view="3d", cycles=5))
    poses = poses.sel(keypoint=["leg_L1", "leg_R1", "head", "tail"])
    position = poses.position.values[:, [1, 2, 0]]
    position[:, 1, 2:] += 900
    plan = body_plan(clean_tracks(pose_dataset(position, keypoints=[*feet, "C7", "SACR"])), legs=feet)
    assert plan.side.sel(part=feet).values.tolist() == ["left", "right"]
    assert ("assumed" in plan.side.attrs) == (feet[0] == "foot1")


def test_a_change_of_gait_in_footfalls_is_flagged():
    beats = np.arange(24)[:, None]
    times = beats + np.where(beats < 12, [0, 0.25, 0.5, 0.75], [0, 0.5, 0.5, 1])
    with pytest.warns(OscnetWarning, match=r"changes at about the time 1[12]\."):
        phases_from_events(dict(zip(["LH", "LF", "RH", "RF"], times.T, strict=True)))
