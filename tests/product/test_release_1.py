"""What was written for release 1, or by it, works unchanged."""

import os
import pickle
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from product.release_1 import record

from oscnet import load

FROZEN = Path(__file__).parent / "release_1"
NUMBERS = dict(np.load(FROZEN / "numbers.npz"))
SLOW = {"manual_stability", "manual_fitting", "manual_readme", "recording_to_model", "comparing_topologies"}


@pytest.mark.filterwarnings("ignore:Left out:oscnet.OscnetWarning")
@pytest.mark.parametrize("program", sorted(FROZEN.glob("programs/*.py")), ids=lambda path: path.stem)
def test_its_manual_and_examples_run(program, tmp_path, beside_a_walk):
    if program.stem in SLOW and not os.environ.get("OSCNET_SLOW_TESTS"):
        pytest.skip("slow; .ci/release-1 runs it")
    runpy.run_path(str(program), run_name="__main__")
    plt.close("all")
    assert program.stem.startswith("manual") or list(tmp_path.glob("*.png"))


def test_its_model_file_runs(oscnet_command):
    assert oscnet_command("sweep", FROZEN / "programs" / "model.toml").status == 0
    assert load("model_sweep.nc").r_wavy.shape == (21, 2, 2)


@pytest.mark.parametrize("place", range(len(record.PICKLED)))
def test_its_pickles_open_and_run(place):
    part = pickle.loads((FROZEN / "objects.pickle").read_bytes())[place]
    assert part == record.PICKLED[place]
    np.testing.assert_allclose(record.run_with(part), NUMBERS[f"pickled_{place}"], atol=1e-6)


@pytest.mark.parametrize("name", record.NOISY_RUNS)
def test_a_seed_and_a_tolerance_give_its_noisy_path(name):
    np.testing.assert_allclose(record.noisy_run(name), NUMBERS[name], atol=1e-6)


def test_a_seed_and_a_tolerance_give_its_noisy_sweep():
    np.testing.assert_allclose(record.noisy_sweep(tolerance=1e-4), NUMBERS["sweep"], atol=1e-6)


def test_its_noisy_store_resumes_with_its_steps(tmp_path):
    store = shutil.copytree(FROZEN / "store", tmp_path / "store")
    kept = {chunk: chunk.read_bytes() for chunk in store.glob("chunk-*.nc")}
    np.testing.assert_allclose(record.noisy_sweep(store=store), NUMBERS["store"], atol=1e-6)
    assert all(chunk.read_bytes() == content for chunk, content in kept.items())
    assert len(list(store.glob("chunk-*.nc"))) == len(kept) + 1
