"""Tables of poses with one row of headings: wide, long, timed, and SLEAP's."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.tracking_files import assert_holds, tracks_frame

from oscnet import OscnetWarning, read_poses
from oscnet.ingest._formats.signals import is_signal_table

PARTS, ANIMALS = ["head", "leg1", "NA"], ["fly b", "fly a"]
VALUES = np.random.default_rng(0).uniform(1, 999, (12, 3, 3, 2)).round(3)  # time, (x, y, score), part, animal
LONG = pd.DataFrame(
    [(frame, ANIMALS[a], PARTS[p], *VALUES[frame, :, p, a]) for frame, a, p in np.ndindex(12, 2, 3)],
    columns=["frame", "animal", "bodypart", "x", "y", "likelihood"],
)


def wide(heading="{part}_{axis}", animal=0, axes=("x", "y")):
    return pd.DataFrame(
        {
            heading.format(part=part, axis=axis, AXIS=axis.upper()): VALUES[:, layer, place, animal]
            for place, part in enumerate(PARTS[:2])
            for layer, axis in enumerate(axes)
        }
    )


def assert_all_values(poses, values=VALUES):
    ordered = poses.sel(keypoint=PARTS[: values.shape[2]], individual=ANIMALS)
    np.testing.assert_allclose(ordered.position, values[:, :2], rtol=1e-12)
    np.testing.assert_allclose(ordered.confidence, values[:, 2], rtol=1e-12)


@pytest.mark.parametrize(
    "heading",
    [
        "{part}.{axis}",
        "{part} {AXIS} (mm)",
        "{part}_{axis}_px",
        "{part}{AXIS}",
        "{axis}_{part}",
        "{part}:{axis}",
    ],
)
def test_ways_to_head_a_column(file_of, heading):
    poses = read_poses(file_of(wide(heading).to_csv(index=False)))
    np.testing.assert_allclose(poses.position[..., 0], VALUES[:, :2, :2, 0])
    assert list(poses.keypoint) == PARTS[:2]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", (np.arange(12) / 60).round(4)),
        ("Time (ms)", (5000 + np.arange(12) / 0.06).round(1)),
        ("timestamp", 1.7e9 + np.arange(12) / 60),
        ("time", [f"10:59:59.{round(frame / 60 * 1e6):06}" for frame in range(12)]),
        ("Time stamp", pd.Timestamp("2020-02-29 23:59:59.9") + pd.to_timedelta(np.arange(12) / 60, "s")),
    ],
)
def test_a_time_column_gives_the_rate_and_the_gaps(file_of, heading, times):
    poses = read_poses(file_of(wide().assign(**{heading: times}).drop(5).to_csv(index=False)))
    expected = VALUES[:, :2, :2, 0].copy()
    expected[5] = np.nan
    np.testing.assert_allclose(poses.position[..., 0], expected)
    assert poses.fps == 60


@pytest.mark.parametrize(
    "extras", [["x_offset", "y_offset"], ["maxX"], ["head_x_mm", "head_y_mm"], ["x", "y"], ["time_in_stance"]]
)
def test_columns_that_only_look_like_points_or_times(file_of, extras):
    table = wide().assign(**dict.fromkeys(extras, 7.5), time=np.arange(12) / 50)
    poses = read_poses(file_of(table.to_csv()))
    np.testing.assert_allclose(poses.position[..., 0], VALUES[:, :2, :2, 0])
    assert poses.fps == 50


def test_a_long_table_with_a_box_around_each_animal(file_of):
    assert_all_values(read_poses(file_of(LONG.assign(box_x=1, box_y=2, box_score=1, z_score=0).to_csv())))


def test_names_over_their_axes(file_of):
    rows = wide().to_csv(header=False)
    for headings in (",head,head,leg1,leg1\n,x,y,x,y\n", "Trajectories\n100\n,head,,leg1,\nFrame,X,Y,X,Y\n"):
        poses = read_poses(file_of(headings + rows))
        np.testing.assert_allclose(poses.position[..., 0], VALUES[:, :2, :2, 0])
        assert list(poses.keypoint) == PARTS[:2]


def test_a_camera_whose_rate_wanders(file_of):
    frames = np.delete(np.arange(600), 200)
    times = frames / 30 + 0.1 * np.cos(2 * np.pi * frames / 600)
    table = pd.DataFrame({"time": times, "a_x": frames, "a_y": 1})
    with pytest.warns(OscnetWarning, match="The rate wanders.* by 3 frames"):
        poses = read_poses(file_of(table.to_csv()))
    np.testing.assert_array_equal(poses.position[:, 0, 0, 0], np.insert(1.0 * frames, 200, np.nan))
    assert poses.fps == pytest.approx(30, rel=1e-3)


def test_the_unit_of_time_may_stand_in_a_row_of_units(file_of):
    content = wide().assign(time=np.arange(12) / 2).to_csv(index=False, lineterminator="\n")
    assert read_poses(file_of(content.replace("\n", "\nmm,mm,mm,mm,ms\n", 1))).fps == 2000


@pytest.mark.parametrize("style", [{"delimiter": ","}, {}, {"fmt": "%12.4f"}])
def test_what_numpy_writes(tmp_path, style):
    table = wide().assign(t=np.arange(12) / 50).iloc[:, ::-1]
    np.savetxt(tmp_path / "a.txt", table, header=style.get("delimiter", " ").join(table), **style)
    poses = read_poses(tmp_path / "a.txt")
    np.testing.assert_allclose(poses.position[..., ::-1, 0], VALUES[:, :2, :2, 0])
    assert poses.fps == 50


@given(
    seed=st.integers(0, 999),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    quoting=st.integers(0, 2),
    index=st.booleans(),
    timed=st.booleans(),
)
def test_a_long_table_in_any_order(tmp_path_factory, seed, dialect, quoting, index, timed):
    table = LONG.assign(time=LONG.frame / 25).drop(columns="frame") if timed else LONG
    table = table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    lost, expected = table.index[:5], VALUES.copy()
    expected[lost // 6, :, lost % 3, lost // 3 % 2] = np.nan
    path = tmp_path_factory.mktemp("long") / "a.csv"
    table.drop(lost).to_csv(path, sep=dialect[0], decimal=dialect[1], quoting=quoting, index=index)
    poses = read_poses(path)
    assert_all_values(poses, expected)
    assert poses.attrs.get("fps") == (25 if timed else None)


def test_a_row_for_each_coordinate(file_of):
    poses = read_poses(file_of(LONG.to_csv()), fps=20)
    melted = LONG.melt(["frame", "animal", "bodypart"], var_name="coords")
    assert_all_values(read_poses(file_of(melted.to_csv())))
    assert_all_values(read_poses(file_of(poses.to_dataframe().to_csv())))


def test_numbered_points_with_units(file_of):
    table = LONG[LONG.animal == "fly b"].assign(point=list(range(3)) * 12)
    poses = read_poses(
        file_of(table[["frame", "point", "x", "y"]].to_csv(header=["frame", "point", "xmm", "ymm"]))
    )
    np.testing.assert_allclose(poses.position[..., 0], VALUES[:, :2, :, 0])
    assert list(poses.keypoint) == ["0", "1", "2"]


def test_a_slip_in_a_name_is_mended_and_reported(file_of):
    with pytest.warns(OscnetWarning, match="'Head.' in line 2 was read as 'head'"):
        assert_all_values(read_poses(file_of(LONG.to_csv().replace("head", "Head.", 1))))
    assert read_poses(file_of(LONG.to_csv().replace("leg1", "HEAD"))).sizes["keypoint"] == 3


def test_a_workbook_with_sheets_of_several_kinds(tmp_path):
    def read(sheets, **options):
        with pd.ExcelWriter(tmp_path / "a.xlsx") as workbook:
            for title, table in sheets.items():
                table.to_excel(workbook, sheet_name=title, index=title == "tracker")
        return read_poses(tmp_path / "a.xlsx", **options)

    summary = pd.DataFrame({"x_mean": [1.5], "y_mean": [2.5]})
    assert_holds(read({"summary": summary, "tracker": tracks_frame()}), tracks_frame())
    assert_all_values(read({"summary": summary, "long": LONG}))
    assert_all_values(read({"wide": wide().assign(frame=range(12)), "long": LONG}, table="long"))


def test_one_animals_name_is_a_mere_note(file_of):
    poses = read_poses(file_of(wide().assign(animal=["A", *[""] * 11]).to_csv(index=False)))
    np.testing.assert_allclose(poses.position, VALUES[:, :2, :2, :1])


def sleap(names=ANIMALS):
    tracks = [
        wide("{part}.{axis}", animal, ("x", "y", "score")).assign(track=names[animal]) for animal in (0, 1)
    ]
    return (
        pd.concat(tracks).rename_axis("frame_idx").sort_index(kind="stable").assign(**{"instance.score": 9.0})
    )


def test_sleap_csv(file_of):
    assert_all_values(read_poses(file_of(sleap().to_csv()), reader="sleap_csv"), VALUES[:, :, :2])


def test_sleap_instances_with_no_track(file_of):
    stray = sleap().iloc[:1].assign(track="")
    with pytest.warns(OscnetWarning, match="1 of 25 rows belong to no track"):
        assert_all_values(read_poses(file_of(pd.concat([stray, sleap()]).to_csv())), VALUES[:, :, :2])
    with pytest.warns(OscnetWarning, match="up to 2 animals in a frame, but no tracks"):
        np.testing.assert_allclose(read_poses(file_of(sleap(["", ""]).to_csv())).position, VALUES[:, :2, :2])


@pytest.mark.parametrize("part", ["gyr", "Acc", "leftForce"])
def test_the_axes_of_a_sensor_are_signals(file_of, part):
    table = pd.DataFrame(VALUES[:, :, 0, 0], columns=[f"{part}_{axis}" for axis in "xyz"])
    assert is_signal_table(file_of(table.rename_axis("frame").to_csv()))


def test_a_clock_that_cannot_be_used_is_reported(file_of):
    with pytest.warns(OscnetWarning, match="'time' was not used, since it holds text such as '0.0 s'"):
        read_poses(file_of(wide().assign(time=[f"{frame / 10} s" for frame in range(12)]).to_csv()))
    stalled = wide().assign(time=np.r_[:11, 99] / 50).rename_axis("frame")
    with pytest.warns(OscnetWarning, match="do not keep pace with the frames.* line 13"):
        assert "fps" not in read_poses(file_of(stalled.to_csv())).attrs


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.concat([LONG, LONG[7:8]]), r"frame number 1 is repeated \(lines 9 and 74\)"),
        (LONG.assign(frame=LONG.frame.replace(11, 4 * 10**9)), r"jump from 10 to 4000000000 \(line 68\)"),
        (LONG.assign(bodypart=LONG.bodypart.mask(LONG.index == 3)), "Line 5 names no body part"),
        (pd.concat([LONG, LONG[:1].assign(animal="Total", frame=396)]), r"Line 74 \('Total'\) is no frame"),
        (LONG.drop(columns="frame"), "Line 1 has x and y columns, but .* add the columns part and frame"),
        (LONG[:0], "no frames"),
        (LONG.melt(["frame", "animal", "bodypart"], var_name="axis").replace("y", "w"), "'w' in line 74"),
        (
            wide().assign(time=np.r_[:5, np.nan, 6:12] / 10),
            r"time is missing in row 6 of the data \(line 7\)",
        ),
        (wide().assign(time=np.r_[:5, 3, 6:12] / 10), r"later than the last, but 0.3 \(line 7\)"),
        (wide().assign(time=np.r_[:11, 10.01] / 10), r"not evenly spaced: 1.001 \(line 13\)"),
        (wide().assign(animal=ANIMALS * 6), "several animals, but not when"),
        (
            wide("inst0.{part}.{axis}").assign(**{"frame_idx": range(12), "inst0.track": "a"}),
            "layout 'frames'",
        ),
    ],
)
def test_the_cause_and_the_line_are_named(file_of, table, cause):
    with pytest.raises(ValueError, match=cause):
        read_poses(file_of(table.to_csv(index=False)))


def test_the_real_zebrafish(tracks):
    path = tracks / "formats/zebrafish_sleap.csv"
    rows, poses = pd.read_csv(path, index_col="frame_idx"), read_poses(path, fps=50).squeeze("individual")
    seen = poses.dropna("time", how="all")
    assert len(rows) == 248
    np.testing.assert_array_equal(seen.frame, rows.index)
    for part in poses.keypoint.values:
        np.testing.assert_allclose(seen.position.sel(keypoint=part), rows[[f"{part}.x", f"{part}.y"]])
        np.testing.assert_allclose(
            seen.confidence.sel(keypoint=part), rows[f"{part}.score"].mask(rows[f"{part}.x"].isna())
        )
    sway = poses.position.sel(keypoint="anus", space="y")[:61].interpolate_na("time").diff("time")
    peak = np.abs(np.fft.rfft(sway - sway.mean(), 4096)).argmax()
    assert 4096 / peak / 50 == pytest.approx(0.168, rel=0.08)
