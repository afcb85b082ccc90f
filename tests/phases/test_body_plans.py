"""Bodies whose parts nobody has named as legs or as a midline. All are synthetic but the zebrafish."""

import numpy as np
import pytest
from phases.bodies import Body, draw

from oscnet import OscnetWarning, read_phases
from oscnet.analysis import Frequency, Strides, Wavenumber
from oscnet.ingest import body_plan, clean_tracks, pose_dataset

CYCLES = np.arange(240) / 30
POINTS = [f"p{n}" for n in range(12)]
FISH = ["head", *POINTS[1:-1], "tail"]
CORNERS = {f"c{n}": 0 * CYCLES + 1500 * 1j**n for n in range(4)}


def poses_of(parts):
    """From x + iy by time, with a little noise and in no order."""
    rng = np.random.default_rng(0)
    names = rng.permutation(list(parts))
    points = np.column_stack([parts[name] for name in names])
    position = np.stack([points.real, points.imag], axis=1)
    return pose_dataset(position + rng.normal(0, 0.3, position.shape), keypoints=names)


def swimmer(names, speed=80, wave=CYCLES, way=CYCLES):
    """A body 200 long whose bending lags by a tenth of a cycle from point to point."""
    bends = 0.5 * np.sin(2 * np.pi * (wave[:, None] - np.arange(len(names)) / 10))
    points = np.cumsum(-200 / len(names) * np.exp(1j * bends), axis=1)
    points = (points - points.mean(axis=1, keepdims=True) + speed * way[:, None]) * np.exp(2j)
    return dict(zip(names, points.T, strict=True))


def beside(parts, one, other, offset):
    """A point carried by the link from one part to the other: `offset` is along it + i across."""
    return parts[one] + offset * (parts[other] - parts[one]) / abs(parts[other] - parts[one])


def plan_of(parts):
    return body_plan(clean_tracks(poses_of(parts)))


def midline_of(parts):
    plan = plan_of(parts)
    return plan.part[plan.role == "midline"].values.tolist()


@pytest.mark.parametrize("speed", [0, 80])
@pytest.mark.parametrize(
    "names",
    [
        POINTS,
        ["swim_bladder", *(f"tail{n}" for n in range(8, 0, -1))],
        ["snout", "head", "neck", *(f"spine{n}" for n in range(6)), "tail_base", "tail_tip"],
    ],
)
def test_a_midline_is_found_on_the_spot_or_under_way(names, speed):
    assert midline_of(swimmer(names, speed) | CORNERS) == names[1:-1]


def test_a_swimmer_on_the_spot_has_its_wavenumber():
    walk = read_phases(poses_of(swimmer(POINTS, speed=0)))
    assert Wavenumber(shuffles=0)(walk).k == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("names", [FISH, POINTS])
@pytest.mark.parametrize(
    "extras",
    [
        {"fin_left": (2, 20j), "fin_right": (2, -20j), "eye_l": (0, 4 + 5j), "eye_r": (0, 4 - 5j)},
        {"a": (3, 8 + 9j), "b": (3, 8 - 9j)},
        {"a": (0, 5 + 8j), "b": (0, 5 - 8j)},
        {"dorsal": (5, 6 + 12j)},
    ],
)
def test_points_beside_the_midline_are_left_out(names, extras):
    parts = swimmer(names)
    parts |= {name: beside(parts, *names[at : at + 2], offset) for name, (at, offset) in extras.items()}
    assert midline_of(parts) == names[1:-1]


def test_a_head_that_nothing_shows_is_said_to_be_a_guess():
    with pytest.warns(OscnetWarning, match="which end leads"):
        plan_of(swimmer(list("qwertyuiop"), speed=0))


def test_unnamed_legs_outrank_a_spine_that_bends():
    parts = swimmer(FISH)
    for name, at, side, lead in (("a", 2, 1, 0), ("b", 2, -1, 0.5), ("c", 6, 1, 0.5), ("d", 6, -1, 0)):
        parts[name] = beside(parts, *FISH[at : at + 2], 30j * side + 22 * np.cos(2 * np.pi * (CYCLES + lead)))
    plan = plan_of(parts | CORNERS)
    assert set(plan.part[plan.role == "leg"].values) == set("abcd")


def test_a_lone_unnamed_part_is_no_leg_without_a_word():
    body = 50 * CYCLES + 0j
    parts = {"head": body + 100, "tail": body - 100, "dot": body + 40j + 20 * np.cos(2 * np.pi * CYCLES)}
    parts |= {f"spine{n}": body + 30 * n for n in range(3)}
    with pytest.warns(OscnetWarning, match="dot alone was taken"):
        walk = read_phases(poses_of(parts))
    with pytest.raises(ValueError, match=r"only dot.*midline"):
        Wavenumber()(walk)


def test_a_mouse_without_paws_is_no_swimmer():
    parts = swimmer(["nose", "neck", "spine1", "spine2", "tail_base", "tail_tip"])
    with pytest.raises(ValueError, match="Which parts are the legs"):
        plan_of(parts | {"left_ear": beside(parts, "nose", "neck", 20 + 15j)})


def test_breathing_is_flagged_bout_by_bout():
    time = np.arange(600)
    place = 500.0 * np.clip((time - 290) / 20, 0, 1) + 0j  # it is moved, and rests again
    breath = 2 * np.sin(2 * np.pi * time / 30) * (abs(time - 300) > 60)
    parts = {"nose": place + 100 + breath, "tail": place - 100 + breath}
    parts |= {"LF": place + 50 - 25j, "RF": place + 50 + 25j, "LH": place - 70 - 25j, "RH": place - 70 + 25j}
    with pytest.warns(OscnetWarning, match=r"stay still in the image in frames \d+-2\d\d, 3\d\d-"):
        read_phases(poses_of(parts))


def test_a_zebrafish(tracks):
    walk = read_phases(tracks / "formats" / "zebrafish_sleap.csv", fps=50, frames=(0, 60))
    assert Frequency()(walk).period.sel(oscillator="pelvic_fin_base") == pytest.approx(0.168, rel=0.05)


@pytest.mark.parametrize("reverses", [("wave",), ("way",), ("wave", "way")])
def test_a_reversal_is_given_with_its_frames(reverses):
    there_and_back = np.cumsum(np.where((CYCLES >= 3) & (CYCLES < 5), -1, 1)) / 30  # frames 90-149
    with pytest.warns(OscnetWarning, match=r"reversed in frames (8|9|10)\d-1[345]\d\. "):
        read_phases(poses_of(swimmer(FISH, **dict.fromkeys(reverses, there_and_back))))


def person_who_turns(trunk):
    cycles = np.arange(420) / 30
    facing = np.exp(1j * np.pi * np.clip((cycles - 6) / 2, 0, 1))
    path = np.cumsum(facing) * 1400 / 30
    turn = (cycles[:, None] + [0, 0.5]) % 1
    heels = 840 * (0.5 - np.minimum(turn / 0.6, (1 - turn) / 0.4)) + [90j, -90j]
    parts = dict(zip(["LHEE", "RHEE"], heels.T, strict=True)) | trunk
    return poses_of({name: path + facing * offset for name, offset in parts.items()})


def test_a_person_who_turns_round_walks_forward():
    walk = read_phases(person_who_turns({"LASI": 90 + 120j, "RASI": 90 - 120j, "SACR": -90}))
    assert Strides()(walk).duty_factor.median() == pytest.approx(0.6, abs=0.04)
    lead = np.exp(1j * (walk.phase.sel(oscillator="LHEE") - 2 * np.pi * np.arange(420) / 30))
    assert abs(lead.mean()) > 0.95


def test_feet_alone_do_not_tell_turning_from_backing():
    with pytest.warns(OscnetWarning) as caught:
        read_phases(person_who_turns({}))
    said = " ".join(str(warning.message) for warning in caught)
    assert "turned round or backs" in said
    assert "walks backward" not in said


@pytest.mark.parametrize(
    ("body", "lost"),
    [
        (Body(pairs=4, sides=1), ["leg_L2"]),
        (Body(pairs=5), ["leg_L3", "leg_R3"]),
        (Body(pairs=3, naming="girdle", view="side", ends=False), ["left front paw"]),
        (Body(pairs=3, naming="girdle"), ["left mid paw", "right front paw"]),
    ],
)
@pytest.mark.parametrize("how", ["absent", "unlikely", "not chosen"])
def test_a_lost_leg_leaves_its_place_open(body, lost, how):
    poses, truth = draw(body)
    truth = truth.drop_sel(oscillator=lost)
    poses.confidence.loc[{"keypoint": lost}] = 0.02 if how == "unlikely" else 1
    tracks = clean_tracks(poses.drop_sel(keypoint=lost) if how == "absent" else poses)
    plan = body_plan(tracks, legs=truth.oscillator.values.tolist() if how == "not chosen" else None)
    assert plan.place.sel(part=truth.oscillator).values.tolist() == truth.place.values.tolist()


@pytest.mark.parametrize("middle", [0, np.nan], ids=["idle", "never seen"])
def test_an_insect_without_its_middle_legs(middle):
    body = 50 * CYCLES + 0j
    parts = {"head": body + 100, "tail": body - 100}
    for side, across in (("L", -50j), ("R", 50j)):
        for n, stroke in enumerate([20, middle, 20]):
            parts[f"{side}{n + 1}"] = body + 60 - 60 * n + across + stroke * np.cos(2 * np.pi * CYCLES)
    assert plan_of(parts).place.sel(part=["L1", "L3", "R1", "R3"]).values.tolist() == [0, 2, 0, 2]


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.filterwarnings("ignore::oscnet.OscnetWarning")  # of a guessed stance
def test_a_row_that_swings_as_one_is_no_midline(noise):
    points = np.random.default_rng(0).normal(0, noise, (300, 2, 3))
    points[:, 0] += np.arange(3)
    points[:, 1] += np.cos(2 * np.pi * np.arange(300) / 50)[:, None]
    found = read_phases(pose_dataset(points, keypoints=["a", "b", "c"]))
    assert Frequency()(found).period.median() == pytest.approx(50, rel=0.02)


@pytest.mark.parametrize("bend", [-0.5, 1.0, 2.0])
@pytest.mark.parametrize(
    ("naming", "view", "sides"), [("prefix", "below", 2), ("anonymous", "3d", 2), ("shuffled", "above", 1)]
)
def test_a_long_body_that_stays_bent_keeps_its_rows(bend, naming, view, sides):
    poses, truth = draw(Body(pairs=20, sides=sides, bend=bend, naming=naming, view=view, cycles=5))
    plan = body_plan(clean_tracks(poses)).sel(part=truth.oscillator.values)
    np.testing.assert_array_equal(plan.place, truth.place)
    assert len(set(plan.side.values)) == sides
    assert sides == 1 or (plan.side.values == truth.side.values).all()


def test_a_fish_that_mostly_lies_straight_has_no_legs():
    swimming = np.abs(np.arange(900) - 450) < 90
    cycles = np.cumsum(swimming) / 30
    bends = 0.5 * swimming[:, None] * np.sin(2 * np.pi * (cycles[:, None] - np.arange(len(FISH)) / 10))
    points = (
        np.cumsum(-16 * np.exp(1j * (bends + 0.02 * np.arange(len(FISH)))), axis=1) + 80 * cycles[:, None]
    )
    assert midline_of(dict(zip(FISH, points.T, strict=True))) == FISH[1:-1]


def test_markers_on_the_pelvis_are_no_legs():
    feet = {"LHEE": 150j + 400 * np.cos(2 * np.pi * CYCLES), "RHEE": -150j - 400 * np.cos(2 * np.pi * CYCLES)}
    pelvis = {"LASI": 100 + 120j, "RASI": 100 - 120j, "SACR": -100 + 0j}
    plan = plan_of({name: offset + 2200 * CYCLES for name, offset in (feet | pelvis).items()})
    assert plan.part[plan.role == "leg"].values.tolist() == list(feet)
