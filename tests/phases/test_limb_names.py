"""Synthetic bodies named as common trackers name them, where the names alone would mislead."""

import numpy as np
import pytest
from phases.bodies import Body, draw

from oscnet.ingest import body_plan, clean_tracks, pose_dataset

CYCLES = np.arange(300) / 30


def point(ahead, left, height, swing=0.0, lead=0.0):
    """A track in 3D, of a body that goes 100 a stride."""
    forward = 100 * CYCLES + ahead + swing * np.sin(2 * np.pi * (CYCLES + lead))
    return np.column_stack([forward, left + 0 * CYCLES, height + 0 * CYCLES])


def legs_of(parts):
    position = np.stack(list(parts.values()), axis=2)
    position += np.random.default_rng(0).normal(0, 0.3, position.shape)
    plan = body_plan(clean_tracks(pose_dataset(position, keypoints=list(parts))))
    legs = plan.isel(part=plan.role == "leg")
    return dict(zip(legs.part.values.tolist(), legs.place.values.tolist(), strict=True))


@pytest.mark.parametrize("hind_lead", [0, 0.25, 0.5])
@pytest.mark.parametrize(("fore", "hind"), [("Hand", "Foot"), ("wrist_", "ankle_")])
def test_the_hands_of_a_rat_are_forefeet(fore, hind, hind_lead):
    parts = {"Snout": point(100, 0, 30), "Tail(base)": point(-60, 0, 30)}
    for side, left, lead in (("L", 15, 0), ("R", -15, 0.5)):
        parts[fore + side] = point(40, left, 0, 25, lead)
        parts[hind + side] = point(-40, left, 0, 25, lead + hind_lead)
    assert legs_of(parts) == {fore + "L": 0, fore + "R": 0, hind + "L": 1, hind + "R": 1}


@pytest.mark.parametrize("arm_swing", [10, 25])
@pytest.mark.parametrize(("hand", "foot"), [("_wrist", "_ankle"), ("_hand", "_foot"), ("WRA", "HEE")])
def test_the_hands_of_a_person_are_not(hand, foot, arm_swing):
    parts = {"nose": point(8, 0, 160)}
    for side, left, lead in (("L", 10, 0), ("R", -10, 0.5)):
        parts[side + hand] = point(5, 2 * left, 80, arm_swing, lead + 0.5)
        parts[side + foot] = point(0, left, 0, 25, lead)
    assert legs_of(parts) == {"L" + foot: 0, "R" + foot: 0}


def test_knees_are_no_legs_where_swapped_ankles_seem_to_move_apart_from_them():
    parts = {"nose": point(8, 0, 160)}
    swapped = CYCLES % 3 < 0.7
    for side, left, lead in (("left", 10, 0), ("right", -10, 0.5)):
        parts[f"{side}_knee"] = point(0, left, 45, 13, lead)
        parts[f"{side}_ankle"] = point(0, left, 0, 25, lead + swapped / 2)
    assert legs_of(parts) == {"left_ankle": 0, "right_ankle": 0}


def test_a_letter_that_counts_joints_does_not_mean_back():
    parts = {
        f"{side}{number}{letter}": point(
            -60 * number, left * (1 + at), 40 - 10 * at, 6 * at, number / 2 + lead
        )
        for side, left, lead in (("L", 10, 0), ("R", -10, 0.5))
        for number in (1, 2, 3)
        for at, letter in enumerate("ABCDE")
    }
    assert legs_of(parts) == {f"{side}{number}E": number - 1 for side in "LR" for number in (1, 2, 3)}


@pytest.mark.parametrize("duty", [0.35, 0.7])
@pytest.mark.parametrize("pairs", [2, 3])
def test_numbers_order_even_two_legs_where_neither_a_head_nor_travel_does(pairs, duty):
    poses, truth = draw(Body(pairs=pairs, sides=1, ends=False, treadmill=True, duty=duty))
    plan = body_plan(clean_tracks(poses))
    assert plan.place.sel(part=truth.oscillator.values).values.tolist() == list(range(pairs))
