"""A leg that is not tracked keeps its place in a short row, if its partner shows it."""

import numpy as np
import pytest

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
