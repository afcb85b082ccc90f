"""DeepLabCut and Anipose tables, as written and as spreadsheets save them again."""

import re
import sys

import numpy as np
import pandas as pd
import pytest
from readers.tracking_files import assert_holds, tracks_frame, write_h5

from oscnet import OscnetWarning, read_poses
from oscnet.ingest._formats import files, text

FRAME = tracks_frame()
CSV = FRAME.to_csv(lineterminator="\n")
EUROPEAN = CSV.replace(",", ";").replace(".", ",")
FIRST_X = str(FRAME.iloc[0, 0])

WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path),
    "xlsx": lambda frame, path: frame.to_excel(path, engine="openpyxl"),
    "h5": lambda frame, path: write_h5(path, frame),
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    """Save a DataFrame in each format, under a name that does not give the format away."""

    def save(frame):
        path = tmp_path / f"tracks.{request.param}"
        WRITERS[request.param](frame, path)
        return path.rename(tmp_path / "tracks.dat")

    return save


def with_unique_part():
    unique = tracks_frame(animals=["single"], parts=["corner"])
    return pd.concat([tracks_frame(animals=["b", "a"]), unique], axis=1)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        with_unique_part(),
        tracks_frame(coordinates=list("xyz")),
        tracks_frame(parts=["1", "2", "NA"]),
        tracks_frame(frames=[7, 9, 8]).rename_axis("frame"),
        FRAME.sort_index(axis=1, level="coords"),
    ],
    ids=["one", "unique parts", "3D", "odd names", "named and unsorted index", "columns by coordinate"],
)
def test_layouts(saved, frame):
    assert_holds(read_poses(saved(frame)), frame)


def test_skipped_frames_become_missing_rows(saved):
    frame = tracks_frame(frames=[10, 11, 14])
    poses = read_poses(saved(frame), fps=50)
    assert_holds(poses, frame)
    np.testing.assert_allclose(poses.time, np.arange(10, 15) / 50)
    assert poses.position.sel(time=[12 / 50, 13 / 50]).isnull().all()


def test_an_empty_first_frame_is_kept(saved):
    frame = FRAME.copy()
    frame.iloc[0] = np.nan
    assert_holds(read_poses(saved(frame)), frame)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (tracks_frame(parts=["head", "leg", "leg"]), "'leg' is repeated"),
        (tracks_frame(frames=[0, 1, 1]), "frame number 1 is repeated"),
        (tracks_frame(frames=[0, 1, 10**9]), "jump from 1 to 1000000000"),
        (FRAME.drop(columns=[("net", "tail", "y")]), "'tail' has no y column"),
        ((FRAME * 1e12).round(), "lost their decimal point"),
        (FRAME.iloc[:0], "no frames|no poses"),
        (tracks_frame(coordinates=["length", "orientation", "likelihood"]), "bone lengths"),
    ],
)
def test_faulty_tables(saved, frame, cause):
    with pytest.raises(ValueError, match=f"tracks.dat: .*({cause})"):
        read_poses(saved(frame))


def test_the_size_limit(saved, monkeypatch):
    monkeypatch.setattr(files, "MOST_NUMBERS", 50)
    with pytest.raises(ValueError, match="more than 50 numbers"):
        read_poses(saved(FRAME))


RESAVED = {
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas in quotes": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CSV),
    "thousands marks": re.sub(r",(\d)(\d{3}\.\d+)", r',"\1,\2"', CSV),
    "thousands spaces": re.sub(r";(\d)(\d{3},)", ";\\1\xa0\\2", EUROPEAN),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "unicode text": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "title": "Walk 3; left side, 2 May\n\n" + CSV,
    "title in a code page": "Läufer\n".encode("cp1252") + EUROPEAN.encode(),
    "separator hint": "sep=;\n" + EUROPEAN,
    "empty rows": CSV.replace("\n", "\n\n" + "," * 9 + "\n  \n"),
    "windows": CSV.replace("\n", "\r\n") + "\x1a",
    "copied from markdown": f"```csv\n{CSV}```\n",
    "old mac": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "spaces": CSV.replace(",", " , "),
    "empty last column": CSV.replace("\n", ",\n"),
    "notes": CSV.replace("\n", ',"a note,\non two lines"\n'),
    "no scorer": CSV.split("\n", 1)[1],
}


@pytest.mark.parametrize("block", [1, 2**24], ids=["line by line", "at once"])
@pytest.mark.parametrize("name", RESAVED)
def test_a_resaved_file_gives_the_same(file_of, monkeypatch, name, block):
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", block)
    poses = read_poses(file_of(RESAVED[name]))
    assert poses.sizes["time"] == len(FRAME)
    assert_holds(poses, FRAME)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n".encode("utf-16"), "empty"),
        (CSV[:60], "incomplete.*truncated"),
        (CSV[:-30], "Line 9 .* truncated"),
        (CSV.replace(FIRST_X, "oops"), "'oops' in line 4, column 2 is not a number"),
        (CSV.replace(FIRST_X, "1_0"), "'1_0' in line 4"),
        (CSV.replace(FIRST_X, FIRST_X.replace(".", ",")), "Line 4 has 11 cells under 10"),
        (EUROPEAN.replace(FIRST_X.replace(".", ","), "1.274"), "commas and points are mixed"),
        (CSV.replace(",", ";").replace(FIRST_X, "12.742.864"), "thousands mark"),
        (CSV.replace("\n3,", "\n3.5,"), "whole frame number, but row 4 .* 3.5"),
        (CSV.replace("\n0,", "\nlabeled-data/a/img0.png,"), "training labels"),
        ("".join(f'"{line}"\n' for line in CSV.splitlines()), "single cell"),
        (b"\0\0\0\x18ftypmp42" + bytes(50), "video.*phases_from_video"),
        (b"RIFF\x10\0\0\0AVI LIST", "video.*phases_from_video"),
        (b"PK\x03\x04" + bytes(50), "truncated or damaged"),
        (b"\x89HDF\r\n\x1a\n" + bytes(50), "truncated or damaged"),
        ("<!DOCTYPE html>", "web page"),
        (b"\x93NUMPY\x01\0", "NumPy file.*pose_dataset"),
        (b"MATLAB 5.0 MAT-file", "MATLAB file"),
        ('[{"frame": 0}]', "JSON"),
        ("some\nprose\n", "No reader recognises"),
    ],
)
def test_the_cause_is_named(file_of, content, cause):
    with pytest.raises(ValueError, match=cause):
        read_poses(file_of(content))


def test_a_numpy_archive_is_no_broken_workbook(tmp_path):
    np.savez(tmp_path / "pose.npz", claw=np.ones(3))
    with pytest.raises(ValueError, match=r"NumPy archive.*pose_dataset"):
        read_poses(tmp_path / "pose.npz")


def test_every_fifth_frame_is_a_slower_recording(saved):
    frame = tracks_frame(frames=[*range(100, 160, 5), 170])
    poses = read_poses(saved(frame), fps=300)
    assert_holds(poses, frame)
    np.testing.assert_allclose(poses.time, np.arange(100, 175, 5) / 300)


def test_a_file_cut_inside_its_last_number_gets_a_warning(file_of):
    with pytest.warns(OscnetWarning, match=r"may be truncated.*line 9"):
        read_poses(file_of(CSV[: CSV.rindex(".")]))


def test_a_name_in_a_code_page_is_read_with_a_warning(file_of):
    with pytest.warns(OscnetWarning, match="not UTF-8"):
        poses = read_poses(file_of(CSV.replace("head", "Fühler").encode("cp1252")))
    assert poses.keypoint[0] == "Fühler"


def test_lightning_pose_extras_are_ignored(file_of):
    frame = tracks_frame(coordinates=["x", "y", "likelihood", "zscore"])
    frame["set", "", ""] = "train"
    known = frame.loc[:, frame.columns.get_level_values(2).isin(["x", "y", "likelihood"])]
    assert_holds(read_poses(file_of(frame.to_csv())), known)


def test_anipose(file_of):
    poses = read_poses(
        file_of(
            "left_toe_x,left_toe_y,left_toe_z,left_toe_error,left_toe_score,M_00,center_0,fnum\n"
            "1,2,3,9,0.5,1,0,5\n0,0,0,9,0.75,1,0,7\n"
        )
    ).squeeze()
    assert poses.keypoint == "left_toe"
    np.testing.assert_array_equal(poses.position, [[1, 2, 3], [np.nan] * 3, [0, 0, 0]])
    np.testing.assert_array_equal(poses.confidence, [0.5, np.nan, 0.75])


@pytest.mark.parametrize("suffix", ["h5", "xlsx"])
def test_several_tables_are_listed(tmp_path, suffix):
    path, tables = tmp_path / f"two.{suffix}", {"raw": FRAME, "smooth": FRAME / 2}
    if suffix == "h5":
        for key, frame in tables.items():
            write_h5(path, frame, key)
    else:
        with pd.ExcelWriter(path) as workbook:
            for key, frame in (tables | {"notes": pd.DataFrame(["none"])}).items():
                frame.to_excel(workbook, sheet_name=key)
    with pytest.raises(ValueError, match=r"several tables: 'raw', 'smooth'. Choose one with table="):
        read_poses(path)
    with pytest.raises(ValueError, match="Did you mean 'smooth'"):
        read_poses(path, table="smoth")
    assert_holds(read_poses(path, table="smooth"), FRAME / 2)


def test_a_workbook_without_openpyxl(tmp_path, monkeypatch):
    FRAME.to_excel(tmp_path / "a.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        read_poses(tmp_path / "a.xlsx")
