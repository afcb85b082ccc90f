import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from phases.bodies import Body, draw
from phases.walks import PERIOD, K, walk

from oscnet import load, phase_dataset, phases_from_events, save
from oscnet._cli import gait_figure
from oscnet._cli.gait_measures import with_measures
from oscnet.ingest._formats.signals import read_signals
from oscnet.millipede import write_deeplabcut


def write_walk(path, **options):
    Path(path).parent.mkdir(exist_ok=True)
    write_deeplabcut(walk(duration=4, **options), path)


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_file_needs_no_options(oscnet_command, blank_figures):
    write_walk("walk.csv", legs=12, idle=2)
    status, out, err = oscnet_command("gait", "walk.csv")
    assert status == 0
    assert "warning: walk.csv: Left out, since they show no steady stepping: leg1, leg2." in err
    assert "frames, the median" in out
    assert "tail to head" in out
    saved = load("gait/walk.gait.nc")
    assert saved.k == pytest.approx(K, abs=0.03)
    np.testing.assert_allclose(saved.period, 60 * PERIOD, rtol=0.02)
    assert Path("gait/walk.gait.png").read_bytes().startswith(b"\x89PNG")


def test_an_unforeseen_fault_stops_only_its_own_file(oscnet_command, monkeypatch):
    monkeypatch.setattr(gait_figure, "gait_figure", lambda _, title: {"good": Figure((1, 1))}[title])
    for name in ("odd.csv", "good.csv"):
        write_walk(name, legs=8, idle=0)
    status, _, err = oscnet_command("gait", "odd.csv", "good.csv")
    assert (status, err) == (1, "error: odd.csv: KeyError: 'odd'\n")
    assert [row["name"] for row in rows_of("gait/gait.csv")] == ["good"]


def test_many_files_make_table_1_despite_a_bad_one(oscnet_command, blank_figures):
    waves = {"a/walk.csv": -3.0, "b/walk.csv": -2.0, "=1+1.csv": -2.5}
    for path, k in waves.items():
        write_walk(path, k=k)
    Path("empty.csv").touch()
    status, out, err = oscnet_command("gait", "empty.csv", *waves, "a/../a/walk.csv", "--fps", 60)
    assert status == 1
    assert "error: empty.csv" in err
    assert "-2.50 ± 0.41" in out
    assert "population standard deviation" in out
    rows = rows_of("gait/gait.csv")
    assert [row["name"] for row in rows] == ["a-walk", "b-walk", "'=1+1", "mean", "population_sd"]
    assert [float(row["k"]) for row in rows] == pytest.approx([-3, -2, -2.5, -2.5, 6**-0.5], abs=0.02)
    assert load("gait/b-walk.gait.nc").k == pytest.approx(-2, abs=0.02)


def test_nothing_is_replaced_unasked(oscnet_command, blank_figures):
    write_walk("gait.csv")
    assert oscnet_command("gait", "gait.csv", "--out", "results").status == 0
    assert "--overwrite" in oscnet_command("gait", "gait.csv", "--out", "results").err
    assert oscnet_command("gait", "gait.csv", "--out", "results", "--overwrite").status == 0
    assert "would be replaced" in oscnet_command("gait", "gait.csv", "x.csv", "--out", ".", "--overwrite").err


def test_a_table_of_signals_and_then_its_saved_phases(oscnet_command, blank_figures):
    angles = 90 + 20 * np.cos(walk(k=2).true_phase.to_pandas().reset_index(drop=True))
    angles.to_csv("angles.csv", index_label="frame")
    status, out, err = oscnet_command("gait", "angles.csv", "--fps", 60, "--head", "nose", "--json")
    assert (status, json.loads(out)["animals"][0]["k"]) == (0, pytest.approx(2, abs=0.01))
    assert "table of signals: --head" in err
    out = oscnet_command(
        "gait", "gait/angles.gait.nc", "--legs", "leg[1-3]", "--frames", "50:200", "--json"
    ).out
    (again,) = json.loads(out)["animals"]
    assert (again["stepping_legs"], again["k"]) == (3, None)
    assert again["period"] == pytest.approx(PERIOD, rel=0.01)
    assert load(again["netcdf"]).sizes["time"] == 150


def test_seconds_and_frames_are_not_averaged(oscnet_command, blank_figures):
    scrambled = np.arange(9)[:, None] + np.random.default_rng(0).uniform(0, 6, 12)
    for units in ("s", "frames"):
        save(phase_dataset(scrambled, np.arange(9), time_units=units), f"{units}.nc")
    assert "k says little" in oscnet_command("gait", "s.nc", "frames.nc").out
    assert [row["period"] for row in rows_of("gait/gait.csv")] == ["6.28319", "6.28319", "", ""]


def test_a_malformed_range_of_frames(oscnet_command):
    status, _, err = oscnet_command("gait", "walk.csv", "--frames", "5-9")
    assert status == 1
    assert "START:STOP" in err


def test_the_mouse_trots_as_in_release_1(oscnet_command, tracks):
    legs = "d-back-left,d-front-left,d-back-right,d-front-right"
    flags = ["--fps", 60, "--head", "d-head", "--tail", "d-tail-base", "--legs", legs, "--json"]
    status, out, _ = oscnet_command("gait", tracks / "walks" / "mouse_runway.csv", *flags)
    (mouse,) = json.loads(out)["animals"]
    assert (status, mouse["k"], mouse["time_units"]) == (0, None, "s")
    assert mouse["period"] == pytest.approx(0.286, rel=0.05)
    assert [leg["lag"] for leg in mouse["legs"]] == pytest.approx([0, -0.42, 0.49, 0.09], abs=0.08)
    printed_by_release_1 = {
        "period": [0.2744689821, 0.2801664387, 0.2792755760, 0.2765082696],
        "lag": [0, -0.4118987573, 0.4888642111, 0.0963537109],
        "locking": [1, 0.9360717504, 0.9515607454, 0.9662291722],
        "known": [0.9851851852, 0.9777777778, 0.9851851852, 0.9851851852],
        "quality": [0.9889703114, 0.9921685808, 0.9890215454, 0.9774127767],
    }
    for name, values in printed_by_release_1.items():
        assert [leg[name] for leg in mouse["legs"]] == pytest.approx(values, abs=1e-8)


def test_two_rows_give_tables_by_leg_and_by_stride(oscnet_command):
    poses, truth = draw(Body(pairs=8, lag=-2 / 7, cycles=6, duty=0.7))
    write_deeplabcut(poses, "=two.csv")
    status, out, _ = oscnet_command("gait", "=two.csv", "--fps", 100)
    assert status == 0
    assert all(text in out for text in ("on the left", "0.50 cycles", "direct wave"))
    np.testing.assert_allclose(load("gait/=two.gait.nc").k_by_side, -2, atol=0.02)
    legs, strides = (pd.read_csv(f"gait/=two.gait.{kind}.csv") for kind in ("legs", "strides"))
    assert {*legs.animal, *strides.animal} == {"'=two"}
    assert legs.set_index("leg").side.to_dict() == truth.side.to_series().to_dict()
    assert strides.groupby("leg").size().to_dict() == legs.set_index("leg").strides.to_dict()
    expected = [0.3, 0.7, truth.length.mean(), truth.length.mean() / 0.3]
    np.testing.assert_allclose(
        strides[["period", "duty_factor", "length", "speed"]].mean(), expected, rtol=0.04
    )
    shown = json.loads(oscnet_command("inspect", "=two.csv", "--json").out)["parts"]
    plan = {part["name"]: (part["role"], part["side"], part["place"]) for part in shown}
    assert (plan["leg_R3"], plan["head"]) == (("leg", "right", 2), ("head", "unknown", -1))


def test_columns_in_no_order_get_no_wavenumber_unless_listed(oscnet_command, blank_figures):
    names = ["hip", "knee", "ankle", "trunk", "neck", "wrist", "elbow"]
    angles = np.cos(np.arange(300)[:, None] / 4 + [0, 2, 2.5, 0.3, 4, 5, 1])
    pd.DataFrame(angles, columns=names).to_csv("joints.csv", index_label="frame")
    assert "no wavenumber" in oscnet_command("gait", "joints.csv").out
    assert "k = " in oscnet_command("gait", "joints.csv", "--legs", ",".join(names), "--overwrite").out


@pytest.mark.parametrize(
    ("unit", "scale", "flags"),
    [("", 1, []), ("", 200, ["--fps", 200]), (" (ms)", 1000, ["--fps", 200]), ("_frame", 30, ["--fps", 30])],
)
def test_a_table_of_footfalls(oscnet_command, blank_figures, unit, scale, flags):
    downs = np.arange(12) * 0.55
    times = {f"heel strike{unit}": downs * scale, f"toe off{unit}": (downs + 0.66) * scale}
    pd.DataFrame({"foot": ["left", "right"] * 6} | times).round(6).to_csv("steps.csv", index=False)
    (walker,) = json.loads(oscnet_command("gait", "steps.csv", *flags, "--json").out)["animals"]
    assert (walker["period"], walker["duty_factor"]) == pytest.approx((1.1, 0.6))
    assert walker["gait"] == rows_of("gait/steps.gait.csv")[0]["gait"] == "walk"


def test_the_figure_counts_lags_from_the_leg_that_the_tables_do():
    beats = np.arange(8)
    steps = phases_from_events({"LH": beats, "LF": beats + 0.75, "RH": beats + 0.5, "RF": beats + 0.25})
    lags = gait_figure.gait_figure(with_measures(steps), "steps").axes[-1]
    assert lags.get_xlabel() == "lead over LH (cycles)"
    leads, rows = lags.collections[0].get_offsets().T
    assert np.ma.median(leads[rows < 0.5]) == pytest.approx(0.25)  # LF is drawn first


def test_footfalls_of_different_legs_or_trials_are_not_pooled(oscnet_command):
    table = pd.DataFrame({"Paw": ["front"] * 12, "Side": ["left", "right"] * 6, "IC": np.arange(12) * 0.55})
    table.to_csv("steps.csv", index=False)
    assert json.loads(oscnet_command("inspect", "steps.csv", "--json").out)["parts"] == [
        {"name": "left front", "strides": 5},
        {"name": "right front", "strides": 5},
    ]
    assert "right front" in oscnet_command("inspect", "steps.csv").out
    table.assign(Trial=np.arange(12) // 6).to_csv("steps.csv", index=False)
    assert "'Trial' names several" in oscnet_command("gait", "steps.csv").err


def test_a_doubt_is_told_once_and_the_figure_takes_a_format(oscnet_command, blank_figures):
    write_deeplabcut(draw(Body(pairs=1, treadmill=True, duty=0.35, cycles=6))[0], "run.csv")
    assert oscnet_command("gait", "run.csv", "--format", "pdf").err.count("Stance and swing") == 1
    assert Path("gait/run.gait.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("words", [(False, True), ("swing", "Stance")])
@pytest.mark.parametrize("index", [True, False])
def test_contacts_may_be_words(words, index, tmp_path):
    down = (np.arange(200)[:, None] + [0, 10]) % 20 < 13
    pd.DataFrame(np.where(down, *words[::-1]), columns=["left", "right"]).to_csv(
        tmp_path / "a.csv", index=index
    )
    np.testing.assert_array_equal(read_signals(tmp_path / "a.csv"), down)


def test_footfalls_that_a_spreadsheet_saved(oscnet_command):
    rows = [
        f"{leg};{n + late};{n + late + 0.6}"
        for n in range(6)
        for leg, late in (("left", 0.1), ("right", 0.6))
    ]
    text = "\n".join(["Walk 1", "foot;ic;tc", *rows]).replace(".", ",")
    Path("steps.csv").write_text(text + "\n", encoding="utf-16")
    summary = json.loads(oscnet_command("inspect", "steps.csv", "--json").out)
    assert (summary["time_units"], [leg["strides"] for leg in summary["parts"]]) == ("s", [5, 5])
    Path("steps.csv").write_text(text.replace("left;2,1", "left;soon") + "\n")
    assert "'soon' in line 7" in oscnet_command("inspect", "steps.csv").err
