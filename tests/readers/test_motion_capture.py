"""TRC and C3D. The synthetic C3D files are written by ezc3d, which shares no code with the reader."""

import struct
import sys

import ezc3d
import numpy as np
import pandas as pd
import pytest

from oscnet import OscnetWarning, read_poses

POSITION = np.random.default_rng(0).uniform(-900, 900, (12, 3, 3)).round(3)  # time, space, marker
NAMES = ["R.Heel", "L Heel", "Sacrum"]


def trc(position=POSITION, *, rate=60, stated_rate=60, stated_frames=12, names=NAMES):
    rows = [
        ["PathFileType", 4, "(X/Y/Z)", "walk, 2.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [stated_rate, 120, stated_frames, 3, "mm"],
        ["Frame#", "Time", *(cell for name in names for cell in (name, "", ""))],
        ["", "", *(f"{axis}{marker}" for marker in (1, 2, 3) for axis in "XYZ")],
        [],
        *([row + 1, f"{row / rate:.4f}", *points.T.ravel()] for row, points in enumerate(position)),
    ]
    return "".join("\t".join(map(str, row)).replace("nan", "") + "\n" for row in rows)


TRC = trc()


@pytest.mark.parametrize(
    "content",
    [
        TRC,
        TRC.replace("\n", "\t\t\r\n"),
        TRC.replace("\t\t\n", "\n").replace("\n\n", "\n"),
        TRC.replace("\t\t\tL Heel\t\t\t", "\tL Heel\t"),
        TRC.replace("\t\t\tL Heel\t\t", "\tR.Heel\tR.Heel\tL Heel\tL Heel\tL Heel"),
        TRC.replace(".", ",").replace("R,", "R.").replace("\t", ";"),
        TRC.replace("\t", ",").encode("utf-16"),
        TRC[TRC.index("Frame#") :],
    ],
    ids=["plain", "padded", "trimmed", "close names", "repeated names", "european", "commas", "no header"],
)
def test_trc(file_of, content):
    poses = read_poses(file_of(content))
    np.testing.assert_allclose(poses.position[..., 0], POSITION)
    assert (list(poses.keypoint), list(poses.frame), poses.fps) == (NAMES, list(range(1, 13)), 60)


def test_trc_saved_as_a_workbook(tmp_path):
    rows = pd.Series(TRC.splitlines()).str.split("\t", expand=True)
    rows.to_excel(tmp_path / "a.xlsx", header=False, index=False)
    np.testing.assert_allclose(read_poses(tmp_path / "a.xlsx").position[..., 0], POSITION)


def test_hidden_markers_of_a_trc_file(file_of):
    written, expected = POSITION.copy(), POSITION.copy()
    written[2, :, 1], written[4, :, 2], written[5, :, 0] = np.nan, np.nan, 0
    expected[2, :, 1] = expected[4, :, 2] = expected[5, :, 0] = np.nan
    poses = read_poses(file_of(trc(written).replace("\t\t\t\n", "\n")))
    np.testing.assert_allclose(poses.position[..., 0], expected)
    assert poses.position.units == "mm"


def test_a_marker_that_is_the_origin_stays(file_of):
    centred = POSITION - POSITION[..., 2:]
    np.testing.assert_allclose(read_poses(file_of(trc(centred))).position[..., 0], centred)


def test_a_trc_header_that_is_at_odds_with_the_rows(file_of):
    with pytest.warns(OscnetWarning, match="DataRate is 60, but the column Time gives 100"):
        assert read_poses(file_of(trc(rate=100))).fps == 100
    with pytest.warns(OscnetWarning, match="NumFrames is 2000000000, but there are 12"):
        assert read_poses(file_of(trc(stated_frames=2 * 10**9))).sizes["time"] == 12
    with pytest.warns(OscnetWarning, match="Several markers are named 'a'"):
        assert list(read_poses(file_of(trc(names=["a", "", "a"]))).keypoint) == ["a#1", "#2", "a#3"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TRC.replace(str(POSITION[1, 0, 0]), "lost"), "'lost' in line 8, column 3"),
        (TRC.replace("\n3\t", "\n2\t"), r"frame number 2 is repeated \(lines 8 and 9\)"),
        (TRC.replace("\tZ3", ""), "Line 5 should head three columns"),
        (trc(names=[*NAMES, "Head"]), "Line 4 names 4 markers, but there are columns for 3"),
        (trc(POSITION[:0]), "no frames"),
    ],
)
def test_faulty_trc_files(file_of, content, cause):
    with pytest.raises(ValueError, match=cause):
        read_poses(file_of(content))


def write_c3d(path, position=POSITION, names=NAMES, rate=100, analogs=0, first=0, **point):
    file = ezc3d.c3d()
    for name, value in {"RATE": [rate], "LABELS": names, "UNITS": ["mm"]}.items():
        file["parameters"]["POINT"][name]["value"] = value
    for name, value in point.items():
        file.add_parameter("POINT", name, value)
    file["header"]["points"]["first_frame"] = first
    file["data"]["points"] = np.concatenate([position, np.ones_like(position[:, :1])], 1).transpose(1, 2, 0)
    if analogs:
        file["parameters"]["ANALOG"]["RATE"]["value"] = [analogs * rate]
        file["parameters"]["ANALOG"]["LABELS"]["value"] = ["Fz", "EMG"]
        file["data"]["analogs"] = np.ones((1, 2, analogs * len(position)))
    file.write(str(path))
    return path


@pytest.mark.parametrize(("rate", "analogs"), [(100, 0), (120, 10), (59.94, 20), (59.94, 17), (119.88, 9)])
def test_c3d(tmp_path, rate, analogs):
    position = POSITION.copy()
    position[3, :, 1] = np.nan
    poses = read_poses(write_c3d(tmp_path / "a.c3d", position, rate=rate, analogs=analogs, first=40))
    np.testing.assert_allclose(poses.position[..., 0], position, rtol=1e-6)
    assert (list(poses.keypoint), poses.frame[0], poses.fps, poses.position.units) == (NAMES, 41, rate, "mm")


def test_a_models_angles_are_no_markers(tmp_path):
    poses = read_poses(write_c3d(tmp_path / "a.c3d", ANGLES=["L Heel"]))
    np.testing.assert_allclose(poses.position[..., 0], POSITION[..., ::2], rtol=1e-6)


def test_more_markers_than_one_parameter_names(tmp_path):
    names = [f"m{number}" for number in range(300)]
    assert list(read_poses(write_c3d(tmp_path / "a.c3d", POSITION.repeat(100, 2), names)).keypoint) == names


def test_a_c3d_file_that_holds_less_than_it_declares(tmp_path, file_of):
    content = write_c3d(tmp_path / "a.c3d", POSITION.repeat(10, 0)).read_bytes()
    with pytest.warns(OscnetWarning, match=r"truncated: it holds \d+ of 120 frames"):
        read_poses(file_of(content[:-1000]))
    with pytest.raises(ValueError, match="truncated"):
        read_poses(file_of(content[:600]))
    with pytest.raises(ValueError, match="damaged"):
        read_poses(file_of(content[:2] + struct.pack("<H", 60000) + content[4:]))


def test_c3d_without_its_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "c3d", None)
    with pytest.raises(ImportError, match="pip install c3d"):
        read_poses(write_c3d(tmp_path / "a.c3d"))


def stride(poses, marker, up):
    """The period at which a marker rises and falls, in seconds."""
    height = poses.position.sel(keypoint=marker, space=up).squeeze()
    return 2**14 / np.abs(np.fft.rfft(np.nan_to_num(height - height.mean()), 2**14)).argmax() / poses.fps


def test_the_real_run(tracks):
    path = tracks / "walks/human_run.trc"
    poses, rows = read_poses(path), np.loadtxt(path, skiprows=6)
    assert (poses.position.shape, poses.fps) == ((600, 3, 41, 1), 60)
    np.testing.assert_allclose(poses.position[..., 0], rows[:, 2:].reshape(600, 41, 3).swapaxes(1, 2))
    assert list(poses.keypoint[[0, 15]]) == ["R.ASIS", "R.Heel"]
    assert stride(poses, "R.Heel", up="y") == pytest.approx(0.689, rel=0.08)


def test_the_real_walk(tracks):
    path = tracks / "formats/human_walk.c3d"
    poses, reference = read_poses(path), ezc3d.c3d(str(path))
    assert (poses.sizes["time"], poses.fps) == (3361, 160)
    assert stride(poses, "Foot_Marker1", up="z") == pytest.approx(1.5, rel=0.08)
    assert list(poses.keypoint) == reference["parameters"]["POINT"]["LABELS"]["value"]
    np.testing.assert_allclose(
        poses.position[..., 0], reference["data"]["points"][:3].transpose(2, 0, 1), 1e-6
    )
