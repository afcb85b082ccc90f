import numpy as np
import pandas as pd
import pytest
from readers.tracking_files import tracks_frame

from oscnet import OscnetWarning
from oscnet.ingest._formats.signals import is_signal_table, read_signals

SIGNALS = pd.DataFrame(np.random.default_rng(0).normal(90, 20, (50, 3)).round(2), columns=["th", "a2", "T1"])
PLAIN = SIGNALS.to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        SIGNALS.to_csv(),
        SIGNALS.reset_index().to_csv(),
        SIGNALS.rename_axis("Frame No.").to_csv(sep=";", decimal=",").encode("utf-16"),
        "Angles,,\nrate,60,\n\nleft,left,right\n" + PLAIN,
        PLAIN.replace("\n", "\ndeg,deg,deg\n", 1),
        PLAIN.replace("\n", "\n-,-,-\n", 1),
        PLAIN.replace("\n", ",\r\r\n"),
    ],
    ids=["plain", "index", "two indexes", "resaved", "titles", "units", "no units", "doubled line ends"],
)
def test_only_the_signals_are_read(file_of, content):
    assert is_signal_table(file_of(content))
    signals = read_signals(file_of(content))
    np.testing.assert_allclose(signals, SIGNALS)
    assert (list(signals.oscillator), signals.time.units) == (list(SIGNALS), "frames")


def test_a_workbook_with_numbered_columns(tmp_path):
    pd.DataFrame(SIGNALS.to_numpy()).to_excel(tmp_path / "a.xlsx")
    signals = read_signals(tmp_path / "a.xlsx", fps=25)
    np.testing.assert_allclose(signals, SIGNALS)
    np.testing.assert_allclose(signals.time, np.arange(50) / 25)
    signals.to_netcdf(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("heading", "step", "fps"),
    [
        ("time", 1 / 60, 60),
        ("Time [ms]", 1000 / 60, 60),
        ("t_s", 2, 0.5),
        ("time", 1000 / 60, None),
        ("Time (days)", 0.5, None),
        ("seconds", 2, 0.5),
    ],
)
@pytest.mark.parametrize("with_frames", [False, True])
def test_rounded_times_give_the_rate_and_the_gaps(file_of, heading, step, fps, with_frames):
    table = SIGNALS.assign(**{heading: (np.arange(50) * step).round(3)}).drop([20, 21])
    signals = read_signals(file_of(table.rename_axis("frame").to_csv(index=with_frames)))
    assert signals.attrs.get("fps") == (fps and pytest.approx(fps, rel=1e-3))
    np.testing.assert_allclose(signals, table[list(SIGNALS)].reindex(range(50)))


@pytest.mark.parametrize("names", [["LF", "LM", "LH"], ["3", "2", "1"]])
@pytest.mark.parametrize("order", ["time", "leg"])
def test_a_long_table(file_of, names, order):
    table = SIGNALS.set_axis(names, axis=1).assign(time=np.arange(50) / 20).melt("time", var_name="leg")
    table = table.sort_values("time", kind="stable") if order == "time" else table
    signals = read_signals(file_of(table.to_csv()))
    np.testing.assert_allclose(signals, SIGNALS)
    assert (list(signals.oscillator), signals.fps) == (names, 20)


def test_a_signal_named_leg_makes_no_long_table(file_of):
    table = SIGNALS.assign(leg=np.arange(50) % 2)
    np.testing.assert_allclose(read_signals(file_of(table.rename_axis("frame").to_csv())), table)


def test_an_empty_signal_keeps_its_place(file_of):
    table = SIGNALS.assign(a2=np.nan)
    np.testing.assert_allclose(read_signals(file_of(table.to_csv())), table)


def test_what_is_left_out_is_reported(file_of):
    with pytest.warns(OscnetWarning, match="text, not signals: 'animal'"):
        assert read_signals(file_of(SIGNALS.assign(animal="A").to_csv())).shape == (50, 3)
    with pytest.warns(OscnetWarning, match="Empty rows, the first at line 4"):
        assert read_signals(file_of("a,b\n1,2\n3,4\n,\n5,6\n")).shape == (3, 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (tracks_frame().to_csv(), "holds poses"),
        ("frame,x,y\n0,1,2\n1,3,4\n", "Line 1 has x and y columns"),
        ("a,a\n1,2\n3,4\n", "'a' is repeated"),
        ("1,2\n3,4\n5,6\n", "no headings"),
        ("a,b\n", "no frames"),
        ("a,b\nabout 1,2\n3,4\n5,6\n", "'about 1' in line 2"),
        ('a,b\n"1,234",2\n987,4\n', "decimals or thousands"),
        ("t,a\n0,1\n,2\n2,1\n", r"time is missing .*line 3"),
        ("a,b\n1,(2)\n3,(4)\n5,(6)\n(7),8\n", r"'\(2\)' in line 2"),
        ("t,a\n0,1\n2,1\n1,1\n", "later than the last"),
    ],
)
def test_faulty_tables(file_of, content, cause):
    with pytest.raises(ValueError, match=cause):
        read_signals(file_of(content))
