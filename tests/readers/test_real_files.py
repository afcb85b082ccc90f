"""The public recordings. Expected values are their documented facts, or come from other parsers."""

import csv
import sys

import numpy as np
import pytest
import xarray as xr

from oscnet import plugins, read_poses
from oscnet.ingest._formats.signals import is_signal_table, read_signals
from oscnet.ingest._read_poses import readers_recognising
from oscnet.testing import check_reader


@pytest.mark.parametrize(
    ("name", "frames", "space"),
    [
        ("formats/wasp.csv", 1085, 2),
        ("formats/wasp.h5", 1085, 2),
        ("formats/multi_el.h5", 31, 2),
        ("formats/multi_el_filtered.h5", 31, 2),
        ("formats/birds_fixed_format.h5", 180, 2),
        ("formats/empty_first_frame_3d.csv", 12, 3),
        ("formats/reaching_3d.h5", 800, 3),
        ("formats/anipose.csv", 246, 3),
        ("walks/dog_dlc3.h5", 791, 2),
        ("walks/mouse_lightning_pose.csv", 2000, 2),
    ],
)
def test_sizes_and_a_trip_through_netcdf(tracks, tmp_path, name, frames, space):
    poses = read_poses(tracks / name)
    assert poses.position.shape[:2] == (frames, space)
    assert not is_signal_table(tracks / name)
    poses.to_netcdf(tmp_path / "poses.nc")
    xr.testing.assert_equal(read_poses(tmp_path / "poses.nc"), poses)


@pytest.mark.parametrize("stem", ["wasp", "multi_el_filtered", "empty_first_frame_3d"])
def test_csv_and_h5_agree(tracks, stem):
    text, binary = (read_poses(tracks / "formats" / f"{stem}.{suffix}") for suffix in ("csv", "h5"))
    xr.testing.assert_allclose(text, binary, rtol=1e-12)


def test_the_wasp_has_its_rate_and_its_zero_rows_are_missing(tracks, monkeypatch):
    for module in [name for name in sys.modules if name.startswith("ruamel")]:  # pynwb imports them
        monkeypatch.delitem(sys.modules, module)
    poses = read_poses(tracks / "formats/wasp.h5")
    assert poses.attrs["fps"] == 108.5
    assert not any(module.startswith("ruamel") for module in sys.modules)
    missing = poses.position.isnull().any(["space", "keypoint", "individual"])
    assert list(poses.frame[missing]) == list(range(1076, 1085))


def test_unique_parts_belong_to_single(tracks):
    poses = read_poses(tracks / "formats/multi_el_filtered.csv")
    assert list(poses.individual) == ["individual1", "individual2", "individual3", "single"]
    seen = poses.position.notnull().any(["time", "space"])
    assert seen.sum("keypoint").values.tolist() == [3, 3, 3, 2]


@pytest.mark.parametrize(
    ("reader", "name"),
    [
        ("anipose", "formats/anipose.csv"),
        ("sleap_csv", "formats/zebrafish_sleap.csv"),
        ("sleap_project", "formats/flies.slp"),
        ("nwb", "formats/mouse.nwb"),
        ("c3d", "formats/human_walk.c3d"),
        ("trc", "walks/human_run.trc"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*truncated:oscnet.OscnetWarning")  # the check reads half the file too
def test_each_file_has_one_reader_that_passes_the_checks(tracks, reader, name):
    assert readers_recognising(tracks / name) == [reader]
    check_reader(plugins.lookup("reader", reader)(), tracks / name)


def test_the_two_keys_of_multi_animal_files(tracks):
    for name, key in (("multi_el.h5", "tracks"), ("multi_el_filtered.h5", "df_with_missing")):
        seen = read_poses(tracks / "formats" / name, table=key).position.notnull().any(["time", "space"])
        assert seen.sum("keypoint").values.tolist() == [3, 3, 3, 2]


def test_frame_numbers_are_kept(tracks):
    poses = read_poses(tracks / "formats/reaching_3d.h5")
    assert (poses.frame[0], poses.time[0], poses.time.units) == (42150, 42150, "frames")
    assert poses.confidence.isnull().all()


def test_minus_one_is_missing(tracks):
    poses = read_poses(tracks / "walks/dog_dlc3.h5")
    assert poses.position.isnull().any()
    assert poses.confidence.min() >= 0


def test_anipose_columns(tracks):
    with (tracks / "formats/anipose.csv").open() as file:
        rows = list(csv.DictReader(file))
    point = read_poses(tracks / "formats/anipose.csv").sel(keypoint="r-edge").squeeze()
    for found, column in ((point.position.sel(space="z"), "r-edge_z"), (point.confidence, "r-edge_score")):
        np.testing.assert_allclose(found, [float(row[column] or "nan") for row in rows], rtol=1e-12)


def test_the_centipede_is_a_table_of_signals(tracks):
    path = tracks / "walks/centipede_leg_angles.csv"
    expected = np.loadtxt(path, delimiter=",", skiprows=1)
    assert is_signal_table(path)
    np.testing.assert_allclose(read_signals(path), expected[:, 1:], rtol=1e-12)
    np.testing.assert_array_equal(read_signals(path).time, expected[:, 0])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("formats/CollectedData.csv", "training labels.*not a time series"),
        ("formats/skeleton.h5", "bone lengths.*no positions.*without _skeleton"),
        ("formats/lfs_pointer.h5", "Git LFS pointer.*git lfs pull"),
        ("walks/centipede_leg_angles.csv", "signals, not of poses"),
    ],
)
def test_refusals(tracks, name, cause):
    with pytest.raises(ValueError, match=cause):
        read_poses(tracks / name)
