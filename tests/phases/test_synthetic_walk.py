import numpy as np
import pytest

from oscnet import phase_dataset, read_poses
from oscnet.millipede import synthetic_walk, write_deeplabcut


@pytest.mark.parametrize(("direction", "forward"), [("right", 1), ("left", -1)])
def test_a_leg_is_in_front_then_down_then_behind_then_up(direction, forward):
    angles = np.pi * np.array([[-1.0], [-0.5], [0.0], [0.5]])
    poses = synthetic_walk(phase_dataset(angles, np.arange(4)), idle=0, noise=0, wrong=0, direction=direction)
    position = poses.position.squeeze("individual")
    x, y = (position.sel(keypoint="leg1") - position.sel(keypoint="head")).values.T
    assert [(forward * x).argmax(), y.argmax(), (forward * x).argmin(), y.argmin()] == [0, 1, 2, 3]
    assert (forward * position.sel(keypoint="head", space="x").diff("time") > 0).all()


def test_the_share_of_wrong_points_is_as_asked():
    off = np.hypot(
        *(synthetic_walk(wrong=0.05).position - synthetic_walk(wrong=0).position).transpose("space", ...)
    )
    assert (off > 0).mean() == pytest.approx(0.05, abs=0.005)


def test_the_file_reads_back(tmp_path):
    poses = synthetic_walk(duration=1)
    write_deeplabcut(poses, tmp_path / "walk.csv")
    read = read_poses(tmp_path / "walk.csv", fps=60)
    assert read.keypoint.values.tolist() == ["head", "telson", *(f"leg{n}" for n in range(1, 32))]
    np.testing.assert_allclose(read.position, poses.position, atol=1e-4)
    np.testing.assert_allclose(read.confidence, poses.confidence, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"legs": 4}, "legs must be at least 5"),
        ({"direction": "up"}, "direction"),
        ({"wrong": 2}, "share"),
        ({"phases": phase_dataset(np.zeros((3, 2)), [0, 1, 3])}, "evenly spaced"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        synthetic_walk(**options)
