"""pose_dataset, and Datasets as the movement package makes them."""

import numpy as np
import pytest
import xarray as xr

from oscnet import read_poses
from oscnet.ingest import pose_dataset

POSITION = np.random.default_rng(0).uniform(1, 99, (40, 2, 3, 2))
PARTS = ["a", "b", "c"]


def movement(time=None, **attributes):
    dimensions = ("time", "space", "keypoints", "individuals")
    return xr.Dataset(
        {
            "position": (dimensions, POSITION.copy()),
            "confidence": (("time", "keypoints", "individuals"), POSITION[:, 0] / 100),
        },
        coords={
            "time": np.arange(40) if time is None else time,
            "space": ["x", "y"],
            "keypoints": PARTS,
            "individuals": ["p", "q"],
        },
        attrs=attributes,
    )


def test_any_order_of_axes_and_the_old_names(tmp_path):
    source = movement(time_unit="frames", fps=None).transpose("individuals", ...).isel(space=[1, 0])
    source.position[0, 3, :, 1] = -1
    untouched = source.copy(deep=True)
    expected = POSITION.copy()
    expected[3, :, 1, 0] = np.nan
    poses = read_poses(source)
    assert poses.position.dims == ("time", "space", "keypoint", "individual")
    np.testing.assert_array_equal(poses.position, expected)
    np.testing.assert_array_equal(poses.confidence, expected[:, 0] / 100)
    xr.testing.assert_identical(source, untouched)
    poses.to_netcdf(tmp_path / "poses.nc")


@pytest.mark.parametrize("attributes", [{"fps": 60, "time_unit": "seconds"}, {"time_unit": "seconds"}, {}])
@pytest.mark.parametrize("frames", [np.arange(100, 140), np.r_[100:120, 123:143]], ids=["even", "skipping"])
def test_seconds_give_frames_and_a_rate(attributes, frames):
    poses = read_poses(movement(frames / 60, **attributes))
    assert poses.attrs["fps"] == pytest.approx(60)
    np.testing.assert_array_equal(poses.dropna("time").frame, frames)


def test_fps_replaces_the_rate_of_slow_motion():
    poses = read_poses(movement(np.arange(40) / 30, fps=30, time_unit="seconds"), fps=240)
    np.testing.assert_allclose(poses.time, np.arange(40) / 240)


THINNINGS = {
    "every 2nd": lambda data: data.isel(time=slice(None, None, 2)),
    "every 3rd, from the 2nd": lambda data: data.isel(time=slice(1, None, 3)),
    "means of 3": lambda data: data.coarsen(time=3, boundary="trim").mean(),
    "means of 4": lambda data: data.coarsen(time=4).mean(),
    "interpolated": lambda data: data.interp(time=np.arange(13) / 110),
}


@pytest.mark.parametrize("thin", THINNINGS.values(), ids=THINNINGS)
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("given", ["no rate", "the camera's", "the rows'"])
def test_thinned_poses_keep_their_timing(thin, numbered, given):
    whole = movement(np.arange(40) / 300, fps=300, time_unit="seconds")
    thinned = thin(read_poses(whole) if numbered else whole)
    step = float(thinned.time[1] - thinned.time[0])
    poses = read_poses(thinned, fps={"no rate": None, "the camera's": 300, "the rows'": 1 / step}[given])
    np.testing.assert_array_equal(poses.position, thinned.position)
    np.testing.assert_allclose(np.diff(poses.time), step)
    np.testing.assert_allclose(poses.time, thinned.time, atol=0.51 * step)
    xr.testing.assert_equal(read_poses(poses), poses)


@pytest.mark.parametrize("fps", [None, 300, 150])
def test_thinned_poses_in_a_file(tmp_path, fps):
    THINNINGS["every 2nd"](movement(np.arange(40) / 300, fps=300)).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_allclose(read_poses(tmp_path / "a.nc", fps=fps).time, np.arange(20) / 150)


def test_times_as_durations():
    assert read_poses(movement(np.arange(40) * np.timedelta64(20, "ms"))).fps == 50


def test_a_selection_is_read_again():
    poses = read_poses(movement(), fps=20)
    chosen = read_poses(poses.sel(individual="q").isel(time=slice(5, 9)).drop_attrs(deep=False))
    assert (list(chosen.individual), list(chosen.frame), chosen.attrs["fps"]) == (["q"], [5, 6, 7, 8], 20)
    np.testing.assert_array_equal(chosen.position, POSITION[5:9, ..., 1:])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (movement().drop_vars("position"), "needs the variable 'position'"),
        (movement().expand_dims("view"), "needs the dimensions"),
        (movement(np.arange(40.0) ** 1.5 / 100), "not evenly spaced"),
        (movement(time_unit="ms"), "seconds or frames"),
        (movement(fps=-1), "fps must be positive"),
    ],
)
def test_faulty_datasets(source, cause):
    with pytest.raises(ValueError, match=cause):
        read_poses(source)


@pytest.mark.parametrize(
    ("point", "confidence", "missing"),
    [
        ((-1, -1), -1, True),
        ((0, 0), 0, True),
        ((5, np.nan), 1, True),
        ((np.inf, 5), 1, True),
        ((-1, 5), 1, False),
        ((0, 0), 1, False),
        ((0, 0), np.nan, False),
    ],
)
def test_marks_of_a_missing_point(point, confidence, missing):
    poses = pose_dataset([np.transpose([point, (3, 4)])], [[confidence, 1]], keypoints=["a", "b"])
    np.testing.assert_array_equal(poses.position[0, :, 0, 0], [np.nan] * 2 if missing else point)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"position": POSITION.swapaxes(0, 1)}, "Transpose"),
        ({"confidence": POSITION}, "confidence must have the shape"),
        ({"keypoints": ["a", "b"]}, "3 keypoints, but 2 are named"),
        ({"individuals": ["p", "p "]}, "'p' is repeated"),
        ({"frames": [1, 2]}, "40 whole numbers"),
        ({"fps": 0}, "fps must be positive"),
    ],
)
def test_pose_dataset_names_the_fault(change, cause):
    with pytest.raises(ValueError, match=cause):
        pose_dataset(**{"position": POSITION, "keypoints": PARTS} | change)
