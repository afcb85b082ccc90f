"""A progress bar, shown only where a person is watching."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(
    title: str, total: int, done: int = 0, shown: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. By default it is shown on a terminal and in a notebook."""
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not shown:
        yield lambda _: None
        return
    from tqdm.auto import tqdm

    with tqdm(desc=title, total=total, initial=done, unit="", unit_scale=total >= 10_000, leave=False) as bar:
        yield bar.update
