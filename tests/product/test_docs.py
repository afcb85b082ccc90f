"""The manual's snippets and the examples, run as a reader would run them."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from oscnet import load
from oscnet.millipede import synthetic_walk, write_deeplabcut

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

pytestmark = pytest.mark.filterwarnings("ignore:Left out:oscnet.OscnetWarning")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_snippets_run_without_error_or_warning(page):
    write_deeplabcut(synthetic_walk(), "walk.csv")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


def test_the_manuals_model_file(oscnet_command):
    Path("model.toml").write_text(blocks(ROOT / "docs" / "sweeps.md", "toml")[0], encoding="utf-8")
    assert oscnet_command("sweep", "model.toml").status == 0
    assert load("model_sweep.nc").r_wavy.shape == (21, 2, 2)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def example(name):
    names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert list(Path().glob("*.png"))
    return names


def test_two_legs_per_segment():
    grid = example("two_legs_per_segment")["grid"]
    # With no lag, or with equal strengths, every leg feels the same pull, so a standing start stays in phase.
    assert min(grid.r.sel(lag=0).min(), grid.r.sel(between=2).min()) == pytest.approx(1)
    assert grid.r.min() < 0.9


def test_comparing_topologies():
    order = example("comparing_topologies")["order"].sel(strength=2)
    assert order.sel(topology="ring") < order.sel(topology="small world") < order.sel(topology="all-to-all")


def test_kuramoto_transition():
    grid = example("kuramoto_transition")["grid"]
    assert grid.r.sel(strength=2) == pytest.approx(0.5**0.5, abs=2e-3)
    assert grid.r.sel(strength=0.5) < 0.05


def test_recording_to_model():
    result = example("recording_to_model")["result"]
    assert result.estimate.sel(parameter="strength") == pytest.approx(1, rel=0.35)
