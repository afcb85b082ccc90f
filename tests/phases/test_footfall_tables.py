"""Tables of footfalls that could be misread, or refused for the wrong cause."""

import pytest

from oscnet.analysis import Frequency
from oscnet.ingest._event_table import is_event_table, read_event_table


def footfalls(folder, unit, times):
    path = folder / "steps.csv"
    path.write_text(
        f"leg;touch down {unit and f'({unit})'}\n" + "".join(f"left;{time}\n" for time in times.split())
    )
    return path


@pytest.mark.parametrize("unit", ["ms", "frames"])
def test_a_thousands_point_is_refused_with_its_line(tmp_path, unit):
    with pytest.raises(ValueError, match=r"1\.450 in line 4 seems to mark thousands"):
        read_event_table(footfalls(tmp_path, unit, "50 750 1.450 2.150 2.850"), None)


@pytest.mark.parametrize(
    ("unit", "times", "period"),
    [
        ("", "1.450 2.150 2.850 3.550", 0.7),
        ("", "1 1.5 2 2.5 3", 0.5),
        ("", "3 1.5 2 2.5", 0.5),
        ("ms", "1.450 101.450 201.450 301.450", 0.1),
        ("s", "1.450 2.150 2.850 3.550", 0.7),
    ],
)
def test_a_decimal_point_is_read(tmp_path, unit, times, period):
    steps = read_event_table(footfalls(tmp_path, unit, times), None)
    assert Frequency()(steps).period.item() == pytest.approx(period, rel=0.01)


@pytest.mark.parametrize("times", ["980 1.450 1.930", "1.450 1.930 980", "20 510 1.000 1.490 1.980 60.500"])
def test_whole_numbers_show_a_thousands_point_where_no_unit_does(tmp_path, times):
    with pytest.raises(ValueError, match=r"1\.4.0 in line . seems to mark thousands"):
        read_event_table(footfalls(tmp_path, "", times), None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("leg,touch_down\nleft,0.5\nlfet,1.5\nleft,2.5\nleft,3.5\n", "Only line 3 names the leg 'lfet'"),
        ("touch_down,lift_off\n0.5,1.1\n1.5,2.1\n2.5,3.1\n", "Add a column 'leg'"),
    ],
)
def test_a_wrong_or_missing_name_is_the_cause_given(tmp_path, text, cause):
    (path := tmp_path / "steps.csv").write_text(text)
    assert is_event_table(path)
    with pytest.raises(ValueError, match=cause):
        read_event_table(path, None)
