"""Make the links that work in a checkout work on the site, whose pages lie elsewhere."""

import os
import re
from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!https?:)[\w./-]+(?=[)#])")


def on_site(file: Path) -> str:
    """The page that shows a file; or else the file itself, which Sphinx offers as a download."""
    match file.relative_to(ROOT).parts:
        case ("README.md",):
            return "/index.md"
        case ("CONTRIBUTING.md",):
            return "/contributing.md"
        case ("plugins", plugin, "README.md"):
            return f"/plugins/{plugin}.md"
        case ("examples",):
            return "/gallery/index.rst"
        case ("examples", _) if file.suffix == ".py":
            return f"/gallery/{file.stem}.rst"
    return "/" + Path(os.path.relpath(file, DOCS)).as_posix()


def relink(file: Path, source: list[str]) -> None:
    def moved(link: re.Match[str]) -> str:
        target = (file.parent / link[0]).resolve()
        return on_site(target) if target.exists() else link[0]

    if file.suffix == ".md":
        source[0] = RELATIVE_LINK.sub(moved, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", lambda app, page, source: relink(Path(app.env.doc2path(page)), source))
    app.connect("include-read", lambda app, path, page, source: relink(DOCS / path, source))
