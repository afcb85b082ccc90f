"""A leg that is not tracked keeps its place in a short row, if its partner or the names show it."""

import numpy as np
import pytest

from oscnet.ingest._body.names import limbs_of
from oscnet.ingest._body.rows import places_of


@pytest.mark.parametrize("pairs", range(2, 7))
def test_partners_share_a_place_whichever_leg_is_missing(pairs):
    rng = np.random.default_rng(pairs)
    side, place = np.repeat(["left", "right"], pairs), np.tile(np.arange(pairs), 2)
    for missing in range(2 * pairs):
        along = np.cumsum(rng.uniform(20, 30, pairs))[place] + rng.uniform(-2, 2, 2 * pairs)
        kept = rng.permutation(np.delete(np.arange(2 * pairs), missing))
        assert places_of(along[kept], side[kept]).tolist() == place[kept].tolist()


def test_each_row_may_lack_another_leg():
    along = np.array([20.0, 41, 60, 0, 21, 40])
    assert places_of(along, np.repeat(["left", "right"], 3)).tolist() == [1, 2, 3, 0, 1, 2]


def test_staggered_rows_get_no_gap():
    along = np.array([0.0, 20, 40, 9, 29, 49])
    assert places_of(along, np.repeat(["left", "right"], 3)).tolist() == [0, 1, 2, 0, 1, 2]


@pytest.mark.parametrize("numbering", ["alike", "on", "by turns", "from the tail"])
def test_numbers_show_the_gaps_in_staggered_uneven_rows(numbering):
    rng = np.random.default_rng(0)
    for _ in range(100):
        pairs = rng.integers(4, 7)
        right, place = np.repeat([0, 1], pairs), np.tile(np.arange(pairs), 2)
        stagger = rng.uniform(-12, 12) if numbering in ("alike", "from the tail") else 0
        along = np.cumsum(rng.uniform(22, 28, pairs))[place] + stagger * right
        number = {"alike": place, "on": place + pairs * right, "by turns": 2 * place + right}
        limbs = limbs_of([f"leg{n}" for n in number.get(numbering, pairs - place)])
        kept = rng.permutation(np.delete(np.arange(2 * pairs), rng.integers([0, pairs], [pairs, 2 * pairs])))
        found = places_of(along[kept], np.where(right, "right", "left")[kept], [limbs[at] for at in kept])
        assert found.tolist() == (place[kept] - place[kept].min()).tolist()


@pytest.mark.parametrize("sides", [["left"], ["left", "right"]])
def test_numbers_that_the_positions_do_not_bear_out_open_no_gap(sides):
    rng = np.random.default_rng(0)
    for _ in range(300):
        pairs = rng.integers(2, 6)
        side, place = np.repeat(sides, pairs), np.tile(np.arange(pairs), len(sides))
        numbers = rng.choice(3 * len(side), len(side), replace=False)
        limbs = limbs_of([f"foot{n}" for n in (np.sort(numbers) if rng.random() < 0.5 else numbers)])
        along = np.cumsum(rng.uniform(22, 28, pairs))[place]
        assert places_of(along, side, limbs).tolist() == place.tolist()
