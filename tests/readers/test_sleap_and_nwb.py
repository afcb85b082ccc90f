"""SLEAP projects and NWB files. The synthetic ones are written by sleap-io and ndx-pose."""

import datetime
import json
import sys

import h5py
import ndx_pose
import numpy as np
import pynwb
import pytest
import sleap_io
import xarray as xr

from oscnet import OscnetWarning, read_poses
from oscnet._io.dataset import provenance_of

PARTS = ["tail", "Fühler", "head"]
POSITION = np.random.default_rng(0).uniform(1, 500, (12, 2, 3, 2)).round()  # time, space, part, animal
SKELETON, TRACKS = sleap_io.Skeleton(list(PARTS)), [sleap_io.Track("b"), sleap_io.Track("a")]
VIDEOS = [sleap_io.Video(name, open_backend=False) for name in ("C:\\videos\\one.mp4", "videos/two.mp4")]


def predicted(points, track=None, score=0.9):
    return sleap_io.PredictedInstance.from_numpy(
        points.T, SKELETON, np.full(3, 0.5), score=score, track=track
    )


def predictions(tracks=TRACKS, video=VIDEOS[0], position=POSITION):
    return [
        sleap_io.LabeledFrame(
            video, 100 + frame, [predicted(points[..., n], track) for n, track in enumerate(tracks)]
        )
        for frame, points in enumerate(position)
    ]


@pytest.fixture
def slp(tmp_path):
    def save(frames):
        sleap_io.save_slp(sleap_io.Labels(frames), str(tmp_path / "a.slp"), embed=False)
        return tmp_path / "a.slp"

    return save


def test_a_project(slp):
    frames, expected = predictions(), POSITION.copy()
    frames[1].instances.reverse()
    frames[2].instances[0].points["visible"][1] = False
    frames[3].instances.append(sleap_io.Instance.from_numpy(POSITION[0, ..., 1].T, SKELETON, track=TRACKS[1]))
    del frames[4]
    expected[2, :, 1, 0], expected[3, ..., 1], expected[4] = np.nan, POSITION[0, ..., 1], np.nan
    poses = read_poses(slp(frames[::-1])).sel(individual=["b", "a"])
    np.testing.assert_array_equal(poses.position, expected)
    np.testing.assert_array_equal(poses.confidence[3, 0], [0.5, np.nan])
    assert (list(poses.keypoint), poses.frame[0], poses.time.units) == (PARTS, 100, "frames")


def test_one_untracked_animal_with_a_correction(slp):
    frames, expected = predictions([None]), POSITION[..., :1].copy()
    frames[3].instances.append(sleap_io.Instance.from_numpy(POSITION[0, ..., 1].T, SKELETON))
    expected[3] = POSITION[0, ..., 1:]
    np.testing.assert_array_equal(read_poses(slp(frames)).position, expected)


def test_two_predictions_on_one_track(slp):
    frames = predictions()
    frames[5].instances.insert(0, predicted(POSITION[0, ..., 0], TRACKS[0], score=0.1))
    with pytest.warns(OscnetWarning, match="first in frame 105, share their track"):
        np.testing.assert_array_equal(read_poses(slp(frames)).position, POSITION)


def test_a_project_with_two_videos(slp):
    path = slp(predictions() + predictions(TRACKS[1:], VIDEOS[1], 2 * POSITION))
    with pytest.raises(ValueError, match=r"several tables: 'one.mp4', 'two.mp4'"):
        read_poses(path)
    poses = read_poses(path, table="two.mp4")
    np.testing.assert_array_equal(poses.position, 2 * POSITION[..., :1])
    assert list(poses.individual) == ["a"]


def test_projects_that_are_no_recording(slp):
    label = sleap_io.Instance.from_numpy(POSITION[0, ..., 0].T, SKELETON)
    with pytest.raises(ValueError, match="training labels"):
        read_poses(slp([sleap_io.LabeledFrame(VIDEOS[0], frame, [label]) for frame in (3, 480, 911)]))
    with pytest.raises(ValueError, match="no poses yet"):
        read_poses(slp([]))
    frames = predictions()
    frames[-1].frame_idx = 3 * 10**9
    with pytest.raises(ValueError, match="jump from 110 to 3000000000"):
        read_poses(slp(frames))


def test_a_skeleton_runs_no_code(slp, tmp_path):
    """SLEAP itself stores skeletons with jsonpickle, which calls what they name."""
    with h5py.File(slp(predictions()), "a") as file:
        stored = json.loads(file["metadata"].attrs["json"])
        call = {"py/reduce": [{"py/function": "os.mkdir"}, {"py/tuple": [str(tmp_path / "ran")]}]}
        stored["skeletons"][0]["links"] = [{"source": 0, "target": 1, "key": 0, "type": call}]
        file["metadata"].attrs["json"] = np.bytes_(json.dumps(stored))
    np.testing.assert_array_equal(read_poses(tmp_path / "a.slp").position, POSITION)
    assert not (tmp_path / "ran").exists()


def estimation(name, animal, parts=PARTS, rows=slice(None), **options):
    series = [
        ndx_pose.PoseEstimationSeries(
            name=part,
            data=POSITION[rows, :, place, animal],
            confidence=np.full(12, 0.5)[rows],
            reference_frame="top left",
            **options,
        )
        for place, part in enumerate(parts)
    ]
    return ndx_pose.PoseEstimation(name=name, pose_estimation_series=series)


def write_nwb(path, *containers):
    file = pynwb.NWBFile("synthetic", "a", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    file.create_processing_module("behavior", "poses").add(list(containers))
    with pynwb.NWBHDF5IO(str(path), "w") as target:
        target.write(file)
    return path


def test_animals_with_times_of_their_own(tmp_path):
    seen, expected = [2, 3, 4, 8, 9], POSITION / 1000
    expected[[0, 1, 5, 6, 7, 10, 11], ..., 1] = np.nan
    scale = {"unit": "m", "conversion": 0.001}
    steady = estimation("a", 0, rate=30.0, starting_time=2.0, **scale)
    gapped = estimation("track=b", 1, rows=seen, timestamps=(60 + np.array(seen)) / 30, **scale)
    poses = read_poses(write_nwb(tmp_path / "a.nwb", steady, gapped))
    np.testing.assert_allclose(poses.position.sel(keypoint=PARTS), expected)
    assert (list(poses.individual), poses.fps, poses.time[0], poses.position.units) == (
        ["a", "b"],
        30,
        2,
        "m",
    )


def test_cameras_are_tables(tmp_path):
    cameras = estimation("side", 0, rate=60.0), estimation("below", 1, ["paw"], rate=150.0)
    path = write_nwb(tmp_path / "a.nwb", *cameras)
    with pytest.raises(ValueError, match="several tables: 'below', 'side'"):
        read_poses(path)
    poses = read_poses(path, table="below")
    np.testing.assert_array_equal(poses.position, POSITION[:, :, :1, 1:])
    assert poses.fps == 150


def test_nwb_without_poses(tmp_path):
    with pytest.raises(ValueError, match="no PoseEstimation"):
        read_poses(write_nwb(tmp_path / "a.nwb", pynwb.TimeSeries(name="a", data=[1], unit="V", rate=1.0)))


@pytest.mark.parametrize(
    ("name", "module", "package"),
    [("flies.slp", "sleap_io", "sleap-io"), ("mouse.nwb", "ndx_pose", "ndx-pose")],
)
def test_a_missing_package_is_named(tracks, monkeypatch, name, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        read_poses(tracks / "formats" / name)


def test_the_real_flies_agree_with_their_export(tracks):
    poses = read_poses(tracks / "formats/flies.slp")
    assert (poses.position.shape, provenance_of(poses)["reader"]) == ((3000, 2, 13, 2), "sleap_project")
    with h5py.File(tracks / "walks/flies_sleap.analysis.h5") as file:
        np.testing.assert_allclose(poses.position, file["tracks"][()].transpose(3, 1, 2, 0))
        assert list(poses.keypoint) == [name.decode() for name in file["node_names"]]


def test_the_real_mouse(tracks, tmp_path):
    poses = read_poses(tracks / "formats/mouse.nwb")
    assert (poses.position.shape, poses.time.units) == ((2330, 2, 4, 1), "frames")
    with h5py.File(tracks / "formats/mouse.nwb") as file:
        for part in poses.keypoint.values:
            stored, found = (
                file["processing/behavior/PoseEstimation"][part],
                poses.sel(keypoint=part).squeeze(),
            )
            np.testing.assert_array_equal(found.position, stored["data"])
            np.testing.assert_array_equal(found.confidence, stored["confidence"])
    poses.to_netcdf(tmp_path / "poses.nc")
    xr.testing.assert_equal(read_poses(tmp_path / "poses.nc"), poses)
