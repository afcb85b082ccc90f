"""Damaged input gives a result or a ValueError; and whatever is written is read back."""

import pickle
import random
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.tracking_files import assert_holds, tracks_frame, write_h5

from oscnet import OscnetWarning, read_poses
from oscnet.ingest._formats.signals import is_signal_table, read_signals
from oscnet.ingest._formats.text import TextSheet
from oscnet.ingest._formats.unpickle import plain, unpickled

ROUNDS = 100
PIECES = [*(bytes([byte]) for byte in b',;\t"\n\r.-e09 \0\xff'), b"", b"nan", b"1e999", b"True", b"9" * 30]
TEXTS = {
    "deeplabcut": tracks_frame(animals=["a", "b"], parts=["head"]).to_csv(),
    "european": tracks_frame(parts=["head"]).to_csv(sep=";", decimal=","),
    "anipose": "a_x,a_y,a_z,a_score,fnum\n" + "".join(f"1.5,2.25,-3,0.5,{row}\n" for row in range(8)),
    "long": "frame,part,x,y\n" + "".join(f'{row // 2},"{"ab"[row % 2]}",1.5,-{row}\n' for row in range(8)),
    "trc": "Frame#\tTime\ta\t\t\n\t\tX1\tY1\tZ1\n"
    + "".join(f"{n}\t0.{n}\t1,5\t2\t3\n".replace(".", ",") for n in range(8)),
    "spaces": "t a_x a_y\n" + "".join(f" 0.{row}  1.5 -{row}\n" for row in range(8)),
    "signals": "time,a,b\n" + "".join(f"{row / 10},1.5,-{row}\n" for row in range(8)),
}


def damaged(data, pieces=PIECES):
    chance = random.Random(0)
    for _ in range(ROUNDS):
        copy = bytearray(data)
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(copy))
            copy[start : start + chance.randint(0, 2)] = chance.choice(pieces)
        yield bytes(copy[: chance.randrange(len(copy))] if chance.random() < 0.1 else copy)


def outcome(path):
    """The numbers of a file, or None where it is refused for a stated cause."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", category=RuntimeWarning)
        warnings.filterwarnings("ignore", "(?!The reader )", OscnetWarning)
        try:
            return read_signals(path).values if is_signal_table(path) else read_poses(path).position.values
        except ValueError as error:
            assert str(error).startswith(str(path))
            assert "The reader" not in str(error)  # how an unforeseen exception is reported
            return None


@pytest.mark.parametrize("name", TEXTS)
def test_both_ways_of_parsing_agree_on_damaged_text(file_of, monkeypatch, name):
    for content in damaged(TEXTS[name].encode()):
        path = file_of(content)
        quick = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr(TextSheet, "_plain_block", lambda *_: None)
            careful = outcome(path)
        assert (quick is None) == (careful is None), content
        if quick is not None:
            np.testing.assert_allclose(quick, careful, rtol=1e-12, err_msg=repr(content))


def test_damaged_workbooks_are_refused_or_unchanged(tmp_path, file_of):
    tracks_frame().to_excel(tmp_path / "a.xlsx")
    whole = outcome(tmp_path / "a.xlsx")
    for content in damaged((tmp_path / "a.xlsx").read_bytes()):
        found = outcome(file_of(content))
        assert found is None or np.array_equal(found, whole)


def test_truncated_h5_is_refused(tmp_path, file_of):
    whole = write_h5(tmp_path / "a.h5", tracks_frame()).read_bytes()
    assert all(outcome(file_of(whole[:size])) is None for size in range(0, len(whole), 199))


@pytest.mark.parametrize("protocol", [0, 4])
def test_damaged_pickles_give_only_data(protocol):
    content = pickle.dumps([np.float64(60), np.str_("head"), {"a": (1, 2)}], protocol)
    for data in damaged(content, [bytes([byte]) for byte in range(256)]):
        with suppress(ValueError):
            found = unpickled(data)
            for item in map(plain, found if isinstance(found, list) else [found]):
                assert type(item).__module__ in ("builtins", unpickled.__module__)


NAMES = st.text("ab1 ,;\t\"'é足-", min_size=1, max_size=6).filter(str.strip).map(str.strip)


@given(
    parts=st.lists(NAMES, min_size=1, max_size=4, unique=True),
    frames=st.lists(st.integers(0, 99), min_size=1, max_size=8, unique=True),
    dialect=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (",", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_whatever_pandas_writes_is_read_back(tmp_path_factory, parts, frames, dialect, encoding):
    frame, path = tracks_frame(frames, parts), tmp_path_factory.mktemp("fuzz") / "a.csv"
    frame.to_csv(path, sep=dialect[0], decimal=dialect[1], encoding=encoding)
    assert_holds(read_poses(path), frame)
