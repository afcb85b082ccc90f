"""The manual's snippets, run as a reader would run them."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from oscnet import load

ROOT = Path(__file__).parents[2]
FIRST_STEPS = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]
MANUAL = [ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def run_page(page):
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    return names


@pytest.mark.filterwarnings("ignore:Left out:oscnet.OscnetWarning")
@pytest.mark.parametrize(
    "page", [page for page in MANUAL if blocks(page, "python")], ids=lambda page: page.name
)
def test_snippets_run_without_error_or_warning(page):
    run_page(page)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_the_first_script_needs_no_file():
    names = run_page(ROOT / "README.md")
    # The paper's gap between legs is (β − α)/2.
    assert names["k"] == pytest.approx(27 * (-0.034 - 0.4) / 4, abs=1e-3)
    assert names["grid"].r_wavy.max() > 0.99
    assert Path("wave.png").exists()


def test_the_tutorial_on_recordings_recovers_its_model():
    names = run_page(ROOT / "docs/tutorials/recording.md")
    for name, row in names["table"].iterrows():
        assert row.lower < names["truth"].parameter(name) < row.upper


def test_the_tutorials_own_model_locks_where_its_line_says():
    names = run_page(ROOT / "docs/tutorials/own-model.md")
    grid = names["grid"]
    margin = grid.strength * (1 - grid.slack) / names["load"]
    assert grid.spread.where(margin > 1.2).max() < 1e-3 < grid.spread.where(margin < 0.9).min()


def test_the_tutorials_crowd_synchronises_at_twice_the_noise():
    grid = run_page(ROOT / "docs/tutorials/sweep.md")["grid"]
    margin = grid.strength / (2 * grid.noise)
    assert grid.r.where(margin < 0.7).max() < 0.25
    assert grid.r.where(margin > 1.5).min() > 0.5


def test_the_manuals_model_file(oscnet_command):
    Path("model.toml").write_text(blocks(ROOT / "docs" / "sweeps.md", "toml")[0], encoding="utf-8")
    assert oscnet_command("sweep", "model.toml").status == 0
    assert load("model_sweep.nc").r_wavy.shape == (21, 2, 2)


@pytest.mark.parametrize("page", FIRST_STEPS + MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
