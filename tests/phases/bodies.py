"""Synthetic bodies drawn at random, with their truth; and what oscnet makes of them."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import interpolate, ndimage

from oscnet import OscnetWarning, phases_from_signals, read_phases
from oscnet.analysis import Frequency, Strides, Wavenumber
from oscnet.ingest import pose_dataset

FPS = 100
LENGTH = 400.0
GIRDLES = {2: ["front", "hind"], 3: ["front", "mid", "hind"]}
SWINGS = {
    "cosine": lambda s: np.sin(np.pi * s / 2) ** 2,
    "cubic": lambda s: s**2 * (3 - 2 * s),
    "minimum jerk": lambda s: s**3 * (10 - 15 * s + 6 * s**2),
    "cycloid": lambda s: s - np.sin(2 * np.pi * s) / (2 * np.pi),
    "early": lambda s: s**2 * (6 - 8 * s + 3 * s**2),
}


@dataclass(frozen=True)
class Body:
    pairs: int = 4
    sides: int = 2
    naming: str = "prefix"  # or suffix, girdle, shuffled (legs in no order), anonymous (not called legs)
    ends: bool = True
    view: str = "above"  # or below, side, 3d
    heading: float = 0.0
    turning: float = 0.0  # radians over the whole walk
    bend: float = 0.0  # radians from head to tail, on a circle, in place of `turning`
    treadmill: bool = False
    backward: float = 0.0  # the last share of the walk, in which it retraces its steps
    period: float = 30.0  # frames
    cycles: float = 12.0
    unevenness: float = 0.0
    strides: tuple = ()  # the length of each in periods, in place of `cycles` and `unevenness`
    duty: float = 0.65
    eased: bool = True
    over_ground: str = ""  # one of SWINGS, in place of `eased`, which is as the body sees it
    lag: float = -0.15  # cycles by which a leg leads the one behind
    side_lag: float = 0.5
    pause: str = "none"  # or rest, fidget
    knees: bool = False
    noise: float = 0.01  # strokes
    wrong: float = 0.0
    missing: float = 0.0
    swaps: int = 0
    seed: int = 0


def random_body(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    pairs = int(pick(1, 2, 2, 3, 3, 4, rng.integers(5, 12), rng.integers(5, 31), rng.integers(12, 31)))
    sides = 2 if pairs == 1 else pick(1, 2, 2)
    view = pick("above", "below", "side", "3d")
    naming = pick("prefix", "suffix", "girdle" if pairs in GIRDLES else "prefix", "shuffled", "anonymous")
    ends = naming == "anonymous" or rng.random() < 0.8
    treadmill = rng.random() < 0.25 and (ends or naming != "shuffled")
    turns = view != "side" and not treadmill and (ends or (pairs > 1 and sides == 2))
    return Body(
        pairs=pairs,
        sides=sides,
        naming=naming,
        ends=ends,
        view=view,
        heading=pick(0, np.pi) + rng.normal(0, 0.1) if view == "side" else rng.uniform(0, 2 * np.pi),
        turning=pick(0, rng.uniform(-3, 3)) * turns,
        treadmill=treadmill,
        period=float(np.exp(rng.uniform(np.log(12), np.log(60)))),
        cycles=rng.uniform(8, 25),
        unevenness=pick(0, 0.05, 0.15),
        duty=rng.uniform(0.35, 0.85),
        eased=pick(True, False),
        lag=pick(-1, 1) * rng.uniform(0.06, 0.42),
        side_lag=0.5 if pairs < 4 else pick(0.0, 0.5),
        pause=pick("none", "rest", "fidget"),
        knees=rng.random() < 0.15 and ends and pairs < 5,
        noise=rng.uniform(0.003, 0.03),
        wrong=pick(0, 0.01, 0.03),
        missing=pick(0, 0.02, 0.1),
        swaps=pick(0, 0, 3) * (sides == 2),
        over_ground=pick("", pick(*SWINGS)),
        bend=pick(0, rng.uniform(-1.5, 1.5)) * (turns and pairs >= 10),
        seed=seed,
    )


def draw(body):
    """The poses, and the truth about the tips, the stride and the times of walking."""
    rng = np.random.default_rng([body.seed, 1])
    cycles, walking = _clock(body, rng)
    covered = cycles
    if body.backward:
        about = cycles[-1] * (1 - body.backward)
        cycles = about - np.abs(cycles - about)
    place, right = (grid.ravel() for grid in np.indices((body.pairs, body.sides)))
    stroke = min(LENGTH / 4, 1.3 * LENGTH / body.pairs)
    turn = (cycles[:, None] - body.lag * place + body.side_lag * right) % 1
    swing = np.clip((turn - body.duty) / (1 - body.duty), 0, 1)
    forward = (
        0.5 - np.minimum(turn / body.duty, 1) + (np.sin(np.pi * swing / 2) ** 2 if body.eased else swing)
    )
    if body.over_ground:
        forward = 0.5 + (SWINGS[body.over_ground](swing) - turn) / body.duty
    if body.pause == "fidget":
        shifts = ndimage.gaussian_filter1d(rng.normal(size=turn.shape), body.period / 4, axis=0)
        forward += 0.25 * shifts / shifts.std() * ndimage.gaussian_filter1d(~walking * 1.0, 2)[:, None]
    hips = LENGTH * (0.4 - 0.8 * (place + 0.5) / body.pairs)
    left = np.where(right, -60.0, 60.0) + 0 * turn
    tips = np.stack([hips + stroke * forward, left, -70 + 0.3 * stroke * np.sin(np.pi * swing)], axis=-1)
    way = cycles * stroke / body.duty
    prints = interpolate.make_interp_spline(covered[walking], _filmed(tips, way, body)[walking], k=1)
    starts = np.arange(covered[walking][0], covered[-1] - 1, 0.1)
    length = np.median(np.linalg.norm(prints(starts + 1) - prints(starts), axis=2), axis=0)
    for start in rng.integers(0, len(tips), body.swaps):
        span, pair = slice(start, start + rng.integers(3, body.period)), 2 * rng.integers(body.pairs)
        tips[span, [pair, pair + 1]] = tips[span, [pair + 1, pair]]

    names = _names(body, place, right, rng)
    parts = dict(zip(names, tips.swapaxes(0, 1), strict=True))
    if body.knees:
        for number, (name, hip) in enumerate(zip(names, hips, strict=True)):
            knee = f"q{number}" if body.naming == "anonymous" else f"{name}_knee"
            parts[knee] = 0.55 * parts[name] + [0.45 * hip, 0, 0]
    if body.ends:
        parts |= {"head": 0 * tips[:, 0] + [LENGTH / 2, 0, 0], "tail": 0 * tips[:, 0] - [LENGTH / 2, 0, 0]}
    order = rng.permutation(list(parts))
    points = _filmed(np.stack([parts[name] for name in order], axis=1), way, body)
    poses = pose_dataset(*_tracked(points, stroke, body, rng), keypoints=order, fps=FPS)
    truth = {"side": ("oscillator", np.where(right, "right", "left")), "place": ("oscillator", place)}
    stride = {"period": walking.sum() / np.ptp(covered) / FPS, "length": ("oscillator", length)}
    return poses, xr.Dataset(truth | stride | {"walking": ("time", walking)}, {"oscillator": names})


def _clock(body, rng):
    ends = np.cumsum(body.period * rng.lognormal(0, body.unevenness, int(body.cycles) + 2))
    frames = np.arange(round(body.cycles * body.period))
    if body.strides:
        ends = body.period * np.cumsum(body.strides)
        frames = np.arange(round(ends[-1]))
    pace = np.diff(np.interp(frames, [0, *ends], np.arange(len(ends) + 1)), prepend=0)
    if body.pause != "none":
        at = round(rng.uniform(0.4, 0.6) * len(pace))
        pace = np.insert(pace, at, np.zeros(round(rng.uniform(3, 15) * body.period)))
    return pace.cumsum(), pace > 0


def _names(body, place, right, rng):
    numbers = rng.permutation(len(place))
    patterns = {
        "prefix": lambda n, at, side: f"leg_{side[0].upper()}{at + 1}",
        "suffix": lambda n, at, side: f"tarsus{at + 1}_{side}",
        "girdle": lambda n, at, side: f"{side} {GIRDLES[body.pairs][at]} paw",
        "shuffled": lambda n, at, side: f"foot{numbers[n]}",
        "anonymous": lambda n, at, side: f"p{numbers[n]}",
    }
    return [patterns[body.naming](n, place[n], "right" if right[n] else "left") for n in range(len(place))]


def _filmed(points, way, body):
    """From `[time, part, (forward, left, up)]` to the tracker's coordinates."""
    facing = np.exp(1j * (body.heading + body.turning * way / np.abs(way).max()))
    if body.view == "side":
        facing = np.sign(facing.real) + 0j
    path = np.cumsum(np.diff(way, prepend=0) * facing) * (not body.treadmill)
    ground = path[:, None] + facing[:, None] * (points[..., 0] + 1j * points[..., 1])
    if body.bend:
        radius, along = LENGTH / body.bend, way[:, None] + points[..., 0]
        ground = -1j * (radius - points[..., 1]) * np.exp(1j * (body.heading + along / radius))
    if body.view == "3d":
        return np.stack([ground.real, ground.imag, points[..., 2]], axis=-1)
    if body.view == "side":  # from a little above, and tilted
        ground = (ground.real - 1j * (points[..., 2] + 0.2 * ground.imag)) * np.exp(1j * np.tan(body.heading))
    elif body.view == "above":
        ground = ground.conj()
    return np.stack([ground.real, ground.imag], axis=-1) + 500


def _tracked(points, stroke, body, rng):
    shape = points.shape[:2]
    points = points + rng.normal(0, body.noise * stroke, points.shape)
    points += (rng.random(shape) < body.wrong)[..., None] * rng.normal(0, 150, points.shape)
    return points.swapaxes(1, 2), np.where(rng.random(shape) < body.missing, 0.05, rng.uniform(0.9, 1, shape))


def judged(body):
    """What is wrong in oscnet's reading of a body, and whether it warned or refused."""
    poses, truth = draw(body)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", OscnetWarning)
        try:
            faults = _faults(read_phases(poses), truth, body)
        except ValueError as error:
            return [f"refused: {error}"], True
    # A notice of a repair excuses no wrong number, and a doubt about the stance only the duty factor.
    notices = ["put back", "backward in", "changes at", "creep"] + ["Stance and", "Duty factors may"] * any(
        "duty" not in fault for fault in faults
    )
    return faults, any(all(text not in str(warning.message) for text in notices) for warning in caught)


def _faults(walk, truth, body):
    if set(walk.oscillator.values) != set(truth.oscillator.values):
        return [f"legs: {walk.oscillator.values}"]
    walk = walk.sel(oscillator=truth.oscillator)
    strides = Strides()(walk)
    # Without names, a view from below is the mirror image of one from above.
    mirrored = body.view == "below" and body.naming in ("shuffled", "anonymous")
    same_side = (walk.side.values == truth.side.values) != mirrored
    lengths = strides.get("length", strides.period * np.nan).median(
        "stride"
    )  # on a bend, each leg has its own
    errors = {
        "side": float(body.sides == 2 and not (same_side & (walk.side.values != "unknown")).all()),
        "place": float((walk.place.values != truth.place.values).any()),
        "period": abs(Frequency()(walk).period.median() / truth.period - 1) / 0.05,
        "duty": (strides.duty_factor.mean() - body.duty) / 0.06,
        "walking": abs(walk.phase.notnull().any("oscillator") != truth.walking).mean() / 0.2,
        "length": float("length" in strides)
        if body.treadmill
        else abs(lengths / truth.length - 1).values.max() / 0.08,
    }
    if body.pairs > 1:
        wave = Wavenumber(shuffles=0)(walk)
        errors["k"] = abs(wave.k - body.lag * (body.pairs - 1)) / 0.1
        if "side_lag" in wave:
            errors["side lag"] = (
                abs(np.angle(np.exp(1j * (wave.side_lag.item() - 2 * np.pi * body.side_lag)))) / 0.3
            )
    return [
        f"{name}: {float(error):.2f} of its margin" for name, error in errors.items() if not abs(error) < 1
    ]


COLOURS = {
    "white": lambda noise, width: noise,
    "smoothed": lambda noise, width: ndimage.gaussian_filter1d(noise, width, axis=0),
    "random walk": lambda noise, width: noise.cumsum(axis=0),
    "smoothed random walk": lambda noise, width: ndimage.gaussian_filter1d(
        noise.cumsum(axis=0), width, axis=0
    ),
}


def noise_passes(seed, colour):
    """Whether 1 to 12 legs, signals, points of a midline or joint angles of pure noise are given phases."""
    rng = np.random.default_rng([seed, 2])
    count, frames = rng.choice([1, 1, 2, 4, 6, 12]), int(np.exp(rng.uniform(np.log(60), np.log(3000))))
    noise = COLOURS[colour](
        rng.normal(size=(frames, 2, count + 2)), np.exp(rng.uniform(np.log(1.5), np.log(20)))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OscnetWarning)
        try:
            if seed % 2:
                values = noise[:, 0, 2:] if seed % 4 == 1 else np.diff(noise[:, 0], 2)
                phases_from_signals(xr.DataArray(values, dims=("time", "oscillator")))
            elif seed % 4:
                layout = np.outer([20, 0], np.arange(count + 2))
                names = [f"p{n}" for n in range(count + 2)]
                read_phases(pose_dataset(layout + noise / noise.std(), keypoints=names), midline=names)
            else:
                layout = np.array([[0, 400, *np.linspace(50, 350, count)], [0, 0, *[60] * count]])
                names = ["head", "tail", *(f"leg{n}" for n in range(count))]
                read_phases(pose_dataset(layout + 10 * noise / noise.std(), keypoints=names))
        except ValueError as error:
            assert "No steady rhythm" in str(error)
            return False
    return True
