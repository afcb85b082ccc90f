"""Run each page's Python blocks, and show under each what it printed and drew.

`-D plot_gallery=0` switches this off along with the gallery.
"""

import contextlib
import io
import os
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from sphinx.application import Sphinx

BLOCK = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


def add_outputs(app: Sphinx, page: str, source: list[str]) -> None:
    if not app.config.sphinx_gallery_conf["plot_gallery"] or not BLOCK.search(source[0]):
        return
    folder = Path(app.doctreedir, "figures")
    folder.mkdir(parents=True, exist_ok=True)
    names: dict[str, Any] = {"__name__": "__main__"}

    def with_outputs(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
            exec(compile(block[1], page, "exec"), names)
        parts = [block[0]]
        if printed.getvalue():
            parts.append(f"```{{code-block}} text\n:class: printed\n\n{printed.getvalue()}```\n")
        for number in plt.get_fignums():
            file = folder / f"{Path(page).name}-{block.start()}-{number}.png"
            plt.figure(number).savefig(file, dpi=100, bbox_inches="tight")
            path = Path(os.path.relpath(file, app.srcdir)).as_posix()
            parts.append(f"![The figure that the code above draws](</{path}>)\n")
        plt.close("all")
        return "\n".join(parts)

    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        source[0] = BLOCK.sub(with_outputs, source[0])


def setup(app: Sphinx) -> None:
    plt.switch_backend("agg")
    app.connect("source-read", add_outputs)
