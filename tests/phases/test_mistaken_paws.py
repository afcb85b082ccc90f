"""From the side: a paw that is labelled on its partner, and partners that are swapped for good."""

from dataclasses import replace

import numpy as np
import pytest
from phases.bodies import Body, draw

from oscnet import OscnetWarning, read_phases
from oscnet.analysis import Gait, PhaseLags
from oscnet.ingest import pose_dataset

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TROT = Body(pairs=2, naming="girdle", lag=0.5, view="3d", cycles=24, noise=0)
PARTS = ["left hind paw", "right hind paw", "left front paw", "right front paw", "head", "tail"]


def from_the_side(body, elevation=0.0):
    x, y, z = draw(body)[0].position.sel(keypoint=PARTS).values[..., 0].swapaxes(0, 1)
    return np.stack([x, -z - elevation * y], axis=1)


def read(position):
    noise = np.random.default_rng(0).normal(0, 1, position.shape)
    return read_phases(pose_dataset(position + noise, keypoints=PARTS))


def hind_lag(walk):
    return PhaseLags(PARTS[0])(walk).sel(oscillator=PARTS[1]).squeeze()


@pytest.mark.parametrize(("start", "stop", "stray"), [(100, 400, 1), (0, 250, 0), (430, 720, 1)])
def test_the_paw_that_leaps_onto_another_is_dropped(start, stop, stray):
    position = from_the_side(TROT)
    position[start:stop, :, stray] = position[start:stop, :, 1 - stray]
    with pytest.warns(
        OscnetWarning, match=f"puts {PARTS[stray]} on another foot in frames {start}-{stop - 1}"
    ):
        walk = read(position)
    assert Gait()(walk).gait == "trot"
    assert hind_lag(walk).locking > 0.95
    assert walk.phase.sel(oscillator=PARTS[1 - stray]).notnull().mean() > 0.95


def test_paws_that_always_lie_together_keep_their_phases_with_a_warning():
    with pytest.warns(OscnetWarning, match="on another foot's in frames 0-719"):
        walk = read(from_the_side(replace(TROT, side_lag=0)))
    assert Gait()(walk).gait == "bound"
    assert walk.phase.notnull().mean() > 0.95


def test_paws_that_move_together_but_lie_apart_need_no_warning():
    assert Gait()(read(from_the_side(replace(TROT, side_lag=0), elevation=0.03))).gait == "bound"


def swapped_from(frame, elevation):
    position = from_the_side(TROT, elevation)
    position[frame:, :, :2] = position[frame:, :, 1::-1].copy()
    return position


@pytest.mark.parametrize("frame", [120, 330])
def test_a_swap_to_the_end_is_put_back_if_the_near_legs_look_lower(frame):
    with pytest.warns(OscnetWarning, match=f"put back in frames {frame}-719"):
        assert Gait()(read(swapped_from(frame, elevation=0.02))).gait == "trot"


def test_otherwise_the_longer_part_is_taken_for_right_with_a_warning():
    with (
        pytest.warns(OscnetWarning, match="in frames 390-719"),
        pytest.warns(OscnetWarning, match="for good"),
    ):
        assert Gait()(read(swapped_from(390, elevation=0))).gait == "trot"
