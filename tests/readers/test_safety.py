"""A file runs no code and reaches no other file, and the meta file gives its rate all the same."""

import os
import pickle
from collections import OrderedDict

import h5py
import numpy as np
import pytest
from readers.tracking_files import assert_holds, tracks_frame, write_h5

from oscnet import OscnetWarning, read_poses

FRAME = tracks_frame()


class MakesFolder:
    """An ordinary unpickler would create the folder."""

    def __init__(self, folder):
        self.folder = str(folder)

    def __reduce__(self):
        return os.mkdir, (self.folder,)


class ScalarFloat(float):
    """As ruamel.yaml wraps the numbers of a configuration."""


def test_pickles_are_not_run(tmp_path, file_of):
    trap = MakesFolder(tmp_path / "ran")
    path = write_h5(tmp_path / "a.h5", FRAME, info={1: {}, "trap": trap})
    file_of(pickle.dumps({"data": {"fps": 25, "trap": trap}}), "a_meta.pickle")
    poses = read_poses(path)
    assert_holds(poses, FRAME)
    assert poses.attrs["fps"] == 25
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("kind", ["link", "storage", "virtual"])
def test_other_files_are_not_reached(tmp_path, kind):
    other = str(write_h5(tmp_path / "other.h5", FRAME))
    with h5py.File(write_h5(tmp_path / "a.h5", FRAME), "a") as file:
        group = file["df_with_missing"]
        shape, dtype = group["table"].shape, group["table"].dtype
        del group["table"]
        if kind == "link":
            group["table"] = h5py.ExternalLink(other, "df_with_missing/table")
        elif kind == "storage":
            group.create_dataset("table", shape, dtype, external=[(other, 0, 1000)])
        else:
            layout = h5py.VirtualLayout(shape, dtype)
            layout[:] = h5py.VirtualSource(other, "df_with_missing/table", shape)
            group.create_virtual_dataset("table", layout)
    with pytest.raises(ValueError, match="points to another file"):
        read_poses(tmp_path / "a.h5")


def test_a_small_file_cannot_claim_all_memory(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("tracks", (10**12,), "f8", chunks=(10,))
    with pytest.raises(ValueError, match="the limit"):
        read_poses(tmp_path / "a.h5")


@pytest.mark.parametrize("protocol", [2, 5])
@pytest.mark.parametrize("fps", [62.5, np.float64(62.5), np.float32(62.5), ScalarFloat(62.5)], ids=type)
def test_the_rate_is_found_among_any_objects(file_of, protocol, fps):
    meta = {"data": {"config": OrderedDict(mean=np.ones(3)), "fps": fps}}
    file_of(pickle.dumps(meta, protocol), "a_meta.pickle")
    assert read_poses(file_of(FRAME.to_csv(), "a.csv")).attrs["fps"] == 62.5


@pytest.mark.parametrize(
    ("name", "fps"), [("vid1_el_filtered", 25), ("vid1_filtered", 25), ("vid10", None), ("vid", None)]
)
def test_only_the_recordings_own_meta_file_counts(file_of, name, fps):
    file_of(pickle.dumps({"data": {"fps": 25}}), "vid1_meta.pickle")
    path = file_of(FRAME.to_csv(), f"{name}.csv")
    poses = read_poses(path)
    assert (poses.attrs.get("fps"), poses.time.units) == (fps, "s" if fps else "frames")
    assert read_poses(path, fps=500).time[1] == 1 / 500


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x80\x02Nr\xff\xff\xff\x7f.",
        *(pickle.dumps({"data": {"fps": fps}}) for fps in (0, np.nan, "9")),
    ],
)
def test_a_useless_meta_file_is_reported(file_of, content):
    file_of(content, "a_meta.pickle")
    path = file_of(FRAME.to_csv(), "a.csv")
    with pytest.warns(OscnetWarning, match="gives no frame rate"):
        assert read_poses(path).time.units == "frames"
    assert read_poses(path, fps=10).time.units == "s"
