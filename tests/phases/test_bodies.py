"""The plan of a body, its bouts and its strides, on synthetic bodies."""

import dataclasses

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from phases.bodies import COLOURS, FPS, Body, draw, judged, noise_passes, random_body
from phases.walks import wrapped

from oscnet import OscnetWarning, load, plots, read_phases, save
from oscnet.analysis import Bouts, Frequency, Gait, PhaseLags, Strides, Wavenumber, WavyOrder
from oscnet.ingest import body_frame, body_phases, body_plan, clean_tracks, pose_dataset

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TROT = Body(pairs=2, naming="girdle", lag=0.5)
MIDLINE = ["head", *(f"p{n}" for n in range(14)), "tail"]


def poses_of(**parts):
    """From x + iy by time, with a little noise."""
    points = np.column_stack(list(parts.values()))
    position = np.stack([points.real, points.imag], axis=1)
    return pose_dataset(
        position + np.random.default_rng(0).normal(0, 0.2, position.shape), keypoints=parts, fps=FPS
    )


def period_of(walk):
    return Frequency()(walk).period.median().item()


def test_random_bodies_give_the_truth_or_a_warning():
    outcomes = {seed: judged(random_body(seed)) for seed in range(5000, 5020)}
    wrong = {seed: outcome for seed, outcome in outcomes.items() if outcome[0]}
    assert len(wrong) <= 1, wrong
    assert all(warned for _, warned in wrong.values()), wrong


@pytest.mark.parametrize("colour", COLOURS)
def test_noise_is_no_rhythm(colour):
    assert not any(noise_passes(seed, colour) for seed in range(5000, 5012))


@pytest.mark.parametrize(("naming", "side_lag"), [("suffix", 0), ("anonymous", 0.25)])
def test_two_rows_share_one_wavenumber(naming, side_lag):
    walk = read_phases(draw(Body(pairs=20, naming=naming, lag=-3 / 19, side_lag=side_lag, cycles=6))[0])
    wave = Wavenumber()(walk)
    np.testing.assert_allclose([wave.k, *wave.k_by_side], -3, atol=0.02)
    assert wave.side.values.tolist() == ["left", "right"]
    assert wrapped(wave.side_lag - 2 * np.pi * side_lag) == pytest.approx(0, abs=0.03)
    assert WavyOrder(-3)(walk).r_wavy.mean() > 0.9
    assert Gait()(walk).gait == "direct wave"


def test_legs_that_are_not_tracked_keep_their_places():
    poses, _ = draw(Body(pairs=12, lag=-2 / 11, cycles=6))
    wave = Wavenumber()(read_phases(poses.drop_sel(keypoint=["leg_L1", "leg_R5", "leg_R6", "leg_L9"])))
    np.testing.assert_allclose([*wave.k_by_side, abs(wave.side_lag)], [-2, -2, np.pi], atol=0.03)


def test_legs_that_are_each_given_from_their_own_hip_keep_their_order():
    tips = {f"leg{n}": 20 * np.exp(2j * np.pi * (np.arange(200) / 30 - 2 * n / 9)) for n in range(10)}
    assert Wavenumber()(read_phases(poses_of(**tips))).k == pytest.approx(2, abs=0.01)


def test_the_tracks_outrank_names_that_are_wrong():
    poses, _ = draw(Body(pairs=5, cycles=6))
    names = [{"leg_L2": "leg_R4", "leg_R4": "leg_L2"}.get(name, name) for name in poses.keypoint.values]
    with pytest.warns(OscnetWarning, match="leg_L2, leg_R4 lie in the other row"):
        walk = read_phases(poses.assign_coords(keypoint=names)).sel(oscillator="leg_R4")
    assert (walk.side, walk.place) == ("left", 1)


@pytest.mark.parametrize("naming", ["girdle", "anonymous"])
def test_of_several_points_on_a_leg_the_tip_is_taken(naming):
    poses, truth = draw(Body(pairs=3, naming=naming, knees=True, lag=0.5, cycles=6))
    walk = read_phases(poses)
    assert set(walk.oscillator.values) == set(truth.oscillator.values)
    assert Gait()(walk).gait == "tripod"
    everything = read_phases(
        poses, legs=[name for name in poses.keypoint.values if name not in ("head", "tail")]
    )
    with pytest.warns(OscnetWarning, match="points on one leg"):
        assert Wavenumber()(everything).k.isnull()


@pytest.mark.parametrize("way", [1, -1])
def test_a_crab_strokes_across_its_body(way):
    cycles = np.arange(400) / 40
    body = 30j * way * cycles
    legs = {}
    for n in range(8):
        backward = np.cos(2 * np.pi * (cycles + n / 2 + n // 4 / 2))
        legs[f"leg{n}"] = (
            body + 24 - 16 * (n % 4) + 4 * backward**2 + 1j * ((-70, 70)[n // 4] - 10 * way * backward)
        )
    walk = read_phases(poses_of(head=body + 30, abdomen=body - 30, **legs))
    assert abs(np.nanmean(wrapped(walk.phase[:, 0] - 2 * np.pi * cycles))) < 0.05
    assert Gait()(walk).gait == "alternating tetrapod"


def test_a_crab_with_no_head_has_its_rows_across_its_travel():
    cycles = np.arange(240) / 40
    legs = {
        f"dactyl_{side}{place + 1}": 30 * cycles
        + across
        + 16j * place
        - 10 * np.cos(2 * np.pi * (cycles + place / 2))
        for side, across in (("L", 70), ("R", -70))
        for place in range(4)
    }
    assert body_plan(clean_tracks(poses_of(**legs))).place.values.tolist() == [0, 1, 2, 3] * 2


def midline(kind, names):
    cycles, along = np.arange(400)[:, None] / 40, np.linspace(0, 1, len(names))
    wave = np.sin(2 * np.pi * (cycles - 1.5 * along))
    links = np.exp(0.6j * wave) if kind == "bending" else 1 + 0.2 * wave + 0j
    points = np.cumsum(-20 * links, axis=1)
    points = (points - points.mean(axis=1, keepdims=True) + 60 * cycles) * np.exp(1j)
    return poses_of(**dict(sorted(zip(names, points.T, strict=True))))


@pytest.mark.parametrize(
    ("kind", "names", "options"),
    [
        ("stretching", MIDLINE, {"midline": "p*"}),
        ("stretching", MIDLINE, {}),
        ("bending", MIDLINE, {}),
        ("bending", [f"p{n * 7 % 16}" for n in range(16)], {"midline": "*"}),
    ],
)
def test_a_midline(kind, names, options):
    walk = read_phases(midline(kind, names), **options)
    assert walk.oscillator.values.tolist() == names[1:-1]
    assert (walk.method == kind).all()
    assert period_of(walk) == pytest.approx(0.4, rel=0.01)
    assert Wavenumber()(walk).k == pytest.approx(1.5 * 13 / 15, abs=0.08)


def test_a_midline_that_is_listed_from_the_head_may_swim_backward():
    names = [f"p{n}" for n in range(16)]
    with pytest.warns(OscnetWarning, match="p0 first, and p15 was taken for its head"):
        walk = read_phases(midline("bending", names), midline=names[::-1])
    assert Wavenumber()(walk).k == pytest.approx(-1.5 * 13 / 15, abs=0.08)


def test_a_midline_that_is_called_legs_is_recognised():
    with pytest.warns(OscnetWarning, match="read as a midline"):
        walk = read_phases(midline("bending", MIDLINE), legs="p*")
    assert period_of(walk) == pytest.approx(0.4, rel=0.01)


@pytest.mark.parametrize("treadmill", [False, True])
def test_bouts_do_not_follow_the_hint(treadmill):
    poses, truth = draw(dataclasses.replace(TROT, pause="fidget", treadmill=treadmill, seed=3))
    rests = np.flatnonzero(~truth.walking) / FPS
    found = [Bouts()(read_phases(poses, period=hint)) for hint in (None, 0.2, 0.5)]
    for bouts in found:
        xr.testing.assert_allclose(bouts, found[0])
    np.testing.assert_allclose(
        [bouts.stop[0], bouts.start[1]], rests[[1, -1]], atol=0.3 * (1.5 if treadmill else 0.5)
    )
    np.testing.assert_allclose(bouts.period, [0.3, 0.3], rtol=0.05)


def test_a_smooth_fidget_on_a_treadmill_is_no_bout():
    assert judged(random_body(6181))[0] == []


def test_a_hint_with_no_rhythm_near_it_is_not_echoed_silently():
    poses, _ = draw(TROT)
    noise = COLOURS["smoothed"](np.random.default_rng(0).normal(0, 20, poses.position.shape), 3)
    with pytest.warns(OscnetWarning) as caught:
        read_phases(poses.assign(position=0 * poses.position + poses.position[0] + noise), period=0.3)
    assert any("may only echo" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("likelihood", [0.2, 0.95])
def test_an_empty_scene_is_no_bout(likelihood):
    poses, _ = draw(TROT)
    position = np.random.default_rng(0).uniform(0, 2000, (9000, *poses.position.shape[1:]))
    confidence = np.full(position[:, 0].shape, likelihood)
    position[4000:4360], confidence[4000:4360] = poses.position, poses.confidence
    with pytest.warns(OscnetWarning, match=r"known in only [34]\.\d%"):
        walk = read_phases(pose_dataset(position, confidence, keypoints=poses.keypoint.values))
    np.testing.assert_allclose(Bouts()(walk).to_dataarray(), [[4000], [4360], [30]], rtol=0.01)


@pytest.fixture(scope="module", params=["side", "above"])
def trot(request):
    poses, _ = draw(dataclasses.replace(TROT, view=request.param))
    return poses, read_phases(poses)


@pytest.mark.parametrize("frames", [4, 20, 130])
def test_swapped_sides_are_put_back(trot, frames):
    poses, unswapped = trot
    swapped, pair = poses.copy(deep=True), ["left hind paw", "right hind paw"]
    span = {"time": poses.time[92 : 92 + frames]}
    swapped.position.loc[span | {"keypoint": pair}] = poses.position.sel(
        span | {"keypoint": pair[::-1]}
    ).values
    with pytest.warns(OscnetWarning, match=f"put back in frames 92-{91 + frames}.$"):
        walk = read_phases(swapped)
    xr.testing.assert_allclose(walk.phase, unswapped.phase)
    assert walk.swapped.sum() == 2 * frames


def test_swapped_ends_are_left_out_or_turned_round():
    walker, _ = draw(Body(pairs=8, lag=-1 / 7))
    for poses, parts, known, k in (
        (walker, MIDLINE[::15], 0.75, -1),
        (midline("bending", MIDLINE), MIDLINE, 1, 1.3),
    ):
        span = {"time": poses.time[100:190]}
        poses.position.loc[span | {"keypoint": parts}] = poses.position.sel(
            span | {"keypoint": parts[::-1]}
        ).values
        with pytest.warns(OscnetWarning, match="head and tail in frames 100-189"):
            walk = read_phases(poses)
        assert walk.phase.notnull().mean() == pytest.approx(known, abs=0.03)
        assert Wavenumber()(walk).k == pytest.approx(k, abs=0.03)


def two_animals():
    one, other = (
        draw(dataclasses.replace(TROT, period=period, cycles=360 / period))[0] for period in (30, 45)
    )
    return np.concatenate(
        [one.position, other.position.sel(keypoint=one.keypoint) + 700], axis=3
    ), one.keypoint.values


def test_swapped_animals_are_followed():
    position, parts = two_animals()
    position[100:250] = position[100:250, ..., ::-1]
    for name, period in (("a", 30), ("b", 45)):
        with pytest.warns(OscnetWarning, match="other tracks in frames 100-249"):
            walk = read_phases(
                pose_dataset(position, keypoints=parts, individuals=["a", "b"]), individual=name
            )
        assert period_of(walk) == pytest.approx(period, rel=0.01)


@pytest.mark.parametrize("alone", [True, False])
def test_an_animal_split_over_tracks_is_joined(alone):
    position, parts = two_animals()
    pieces = np.full((*position.shape[:3], 4), np.nan)
    for track, span in enumerate([slice(0, 120), slice(123, 241), slice(240, None)]):
        pieces[span, ..., track] = position[span, ..., 0]
    pieces[..., 3] = np.nan if alone else position[..., 1]
    with pytest.warns(OscnetWarning, match="other tracks in frames 123-359"):
        walk = read_phases(
            pose_dataset(pieces, keypoints=parts), individual=None if alone else "individual_0"
        )
    assert walk.phase.notnull().mean() > 0.98
    assert period_of(walk) == pytest.approx(30, rel=0.01)


def test_a_file_of_every_third_frame():
    poses, _ = draw(TROT)
    thinned = pose_dataset(
        poses.position[::3], keypoints=poses.keypoint.values, frames=range(0, 360, 3), fps=FPS
    )
    assert period_of(read_phases(thinned)) == pytest.approx(0.3, rel=0.01)


@pytest.mark.parametrize(("duty", "eased"), [(0.35, True), (0.6, False), (0.8, True)])
def test_strides(duty, eased, tmp_path):
    poses, truth = draw(dataclasses.replace(TROT, duty=duty, eased=eased, heading=2.0, noise=0.003))
    save(read_phases(poses), tmp_path / "walk.nc")
    strides = Strides()(load(tmp_path / "walk.nc")).sel(oscillator="left front paw").dropna("stride")
    assert strides.sizes["stride"] >= 10
    assert np.abs(wrapped(2 * np.pi * strides.touch_down / 0.3)).max() < 2 * np.pi * 0.03
    np.testing.assert_allclose(strides.duty_factor, duty, atol=0.04)
    np.testing.assert_allclose(strides.length, truth.length[0], rtol=0.02)
    np.testing.assert_allclose(strides.speed, truth.length[0] / 0.3, rtol=0.04)


def test_on_a_tight_bend_each_leg_has_its_own_stride_length():
    walk = read_phases(draw(Body(pairs=2, naming="girdle", cycles=6, turning=3.0, duty=0.6))[0])
    # A foot 80 ahead of the body's middle or behind it, and 60 to one side, circles the centre of the bend.
    stride, turn = 100 / 0.6, 3.0 / 6
    radius = np.hypot(80, stride / turn + np.where(walk.side == "left", -60, 60))
    np.testing.assert_allclose(
        Strides()(walk).length.median("stride"), 2 * radius * np.sin(turn / 2), rtol=0.04
    )


@pytest.mark.parametrize(
    ("view", "backward", "frames"),
    [("above", 1.0, "0-359"), ("side", 0.5, r"1[78]\d-359"), ("3d", 0.5, "-359")],
)
def test_walking_backward_keeps_stance_and_swing(view, backward, frames):
    poses, truth = draw(dataclasses.replace(TROT, view=view, backward=backward, duty=0.7))
    with pytest.warns(OscnetWarning, match=f"walks backward in frames .*{frames},"):
        strides = Strides()(read_phases(poses))
    assert strides.duty_factor.count("stride").min() >= 7
    assert abs(strides.duty_factor - 0.7).max() < 0.06
    assert abs(strides.length / truth.length - 1).max() < 0.05


@pytest.mark.parametrize(
    "changes", [{"ends": False, "duty": 0.35}, {"backward": 1.0}, {"backward": 1.0, "view": "side"}]
)
def test_a_guessed_stance_is_flagged_and_can_be_corrected(changes, tmp_path):
    animal = dataclasses.replace(TROT, treadmill=True, cycles=6, **changes)
    tracks = clean_tracks(draw(animal)[0])
    body = body_frame(tracks, body_plan(tracks))
    save(body_phases(body), tmp_path / "walk.nc")
    for report in (Strides(), lambda walk: plots.footfalls(walk, ax=Figure().subplots())):
        with pytest.warns(OscnetWarning, match="Stance and swing may be exchanged"):
            report(load(tmp_path / "walk.nc"))
    body["reversing"][:] = True
    assert Strides()(body_phases(body)).duty_factor.mean() == pytest.approx(animal.duty, abs=0.04)


@pytest.mark.parametrize(("view", "duty"), [("above", 0.7), ("side", 0.6), ("3d", 0.4)])
def test_a_stance_exchanged_against_the_ground_is_the_swing(view, duty):
    tracks = clean_tracks(draw(dataclasses.replace(TROT, view=view, duty=duty, eased=False))[0])
    body = body_frame(tracks, body_plan(tracks))
    body["reversing"][:] = True
    assert Strides()(body_phases(body)).duty_factor.mean() == pytest.approx(1 - duty, abs=0.04)


@pytest.mark.parametrize(("view", "duty"), [("above", 0.7), ("3d", 0.4)])
def test_a_change_of_way_on_a_treadmill_is_flagged(view, duty):
    poses, _ = draw(dataclasses.replace(TROT, treadmill=True, backward=0.4, view=view, duty=duty))
    with pytest.warns(OscnetWarning, match="Stance and swing may be exchanged"):
        Strides()(read_phases(poses))


@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 2, 0]], ids=["z up", "y up"])
def test_the_lift_tells_the_stance_of_a_run_on_a_treadmill(axes):
    poses, _ = draw(dataclasses.replace(TROT, view="3d", treadmill=True, duty=0.35, cycles=6))
    names = [{"head": "marker1", "tail": "marker2"}.get(name, name) for name in poses.keypoint.values]
    walk = read_phases(pose_dataset(poses.position.values[:, axes], keypoints=names))
    assert Strides()(walk).duty_factor.mean() == pytest.approx(0.35, abs=0.04)


def test_a_treadmill_gives_no_length():
    walk = read_phases(draw(dataclasses.replace(TROT, treadmill=True))[0])
    assert set(Strides()(walk)) == {"touch_down", "lift_off", "period", "duty_factor"}


def test_the_steps_make_read_phases_and_a_plan_can_be_corrected():
    poses, _ = draw(Body(naming="anonymous", view="below", side_lag=0.25))
    tracks = clean_tracks(poses)
    plan = body_plan(tracks)
    xr.testing.assert_equal(body_phases(body_frame(tracks, plan)), read_phases(poses))
    plan["side"] = xr.where(plan.side == "left", "right", "left")
    walk = body_phases(body_frame(tracks, plan))
    assert Wavenumber()(walk).side_lag == pytest.approx(np.pi / 2, abs=0.05)
    assert PhaseLags()(walk).locking.min() > 0.98


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda poses: read_phases(poses, legs="*paw", midline="*"), "not both"),
        (lambda poses: read_phases(poses.sel(keypoint=["head", "tail"])), "Which parts are the legs"),
        (lambda poses: read_phases(poses, midline="head"), "three points"),
        (lambda poses: body_plan(xr.concat([poses, poses], "individual")), "clean_tracks"),
        (lambda poses: body_frame(poses, body_plan(poses).drop_sel(part="head")), "one head and one tail"),
        (body_phases, "body_frame"),
        (lambda poses: read_phases(poses.isel(time=[0])), "two cycles"),
    ],
)
def test_bad_steps_name_the_cause(step, message):
    with pytest.raises(ValueError, match=message):
        step(draw(TROT)[0])
