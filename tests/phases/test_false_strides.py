import numpy as np
import pytest

from oscnet import OscnetWarning, read_phases
from oscnet.analysis import Frequency, Strides
from oscnet.ingest import pose_dataset


@pytest.fixture(scope="module")
def trot_with_stops():
    """Strides of 40 frames and 120 px, with a pause of 30 frames after every third."""
    cycle = np.cumsum(np.arange(1200) % 150 < 120) / 40
    body, parts = 120 * cycle, {}
    for name, x, y, lag in ("LF", 60, -20, 0), ("RF", 60, 20, 0.5), ("LH", -60, -20, 0.5), ("RH", -60, 20, 0):
        whole, part = np.divmod(cycle + lag, 1)
        parts[name] = x + 36 + 120 * (whole - lag + np.clip((part - 0.6) / 0.4, 0, 1)), y + 0 * body
    parts |= {"nose": (body + 100, 0 * body), "tail_base": (body - 100, 0 * body)}
    position = np.transpose(list(parts.values()), (2, 1, 0))
    return pose_dataset(
        position + np.random.default_rng(0).normal(0, 0.5, position.shape), keypoints=list(parts)
    )


@pytest.mark.parametrize("hint", [None, 45])
def test_a_cycle_of_stopping_and_going_does_not_pass_for_the_stride(trot_with_stops, hint):
    walk = read_phases(trot_with_stops, period=hint)
    strides = Strides()(walk).median()
    np.testing.assert_allclose(Frequency()(walk).period, 40, rtol=0.03)
    np.testing.assert_allclose([strides.period, strides.length], [40, 120], rtol=0.03)


def test_a_rough_period_that_chooses_that_cycle_is_questioned(trot_with_stops):
    with pytest.warns(OscnetWarning, match="not the stride.*--period"):
        read_phases(trot_with_stops, period=150)


def test_the_still_feet_of_a_breathing_animal_do_not_step_silently():
    parts = {"nose": (100, 0), "tail_base": (-100, 0), "LF": (50, -25), "RF": (50, 25), "LH": (-70, -25)}
    position = np.tile(np.transpose(list(parts.values())), (1000, 1, 1)).astype(float)
    position[..., :2] *= 1 + 0.01 * np.sin(np.arange(1000) / 10)[:, None, None]
    position += np.random.default_rng(0).normal(0, 0.3, position.shape)
    with pytest.warns(OscnetWarning, match="feet stay still"):
        read_phases(pose_dataset(position, keypoints=list(parts)))
