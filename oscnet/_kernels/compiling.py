"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# Kernels never allocate, so numba's reference counting is switched off; in inner loops it is costly.
OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

# A kernel returns after about this many updates of one oscillator or edge, so that Ctrl-C is heard.
WORK_PER_CALL = 10_000_000


@functools.cache
def _source_digest() -> str:
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


class _Cache(FunctionCache):
    """numba's cache, but quicker to load from, and content if it cannot be written."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it needs for compiling: a quarter of a short script's time.
        rtsys.initialize(target_context)
        with contextlib.suppress(OSError):
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, without the GIL, and keep the result on disk where there is somewhere to."""
    # numba watches only a function's own file. A name that covers all files keeps stale callees out.
    function.__qualname__ += f"_{_source_digest()}"
    compiled: Any = numba.njit(function, nogil=True, **OPTIONS | options)
    with contextlib.suppress(RuntimeError):  # no folder is writable
        compiled._cache = _Cache(function)
    return compiled


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return kernel(function, fastmath={"contract", "reassoc", "nsz"})


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, and that is compiled into them."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, forceinline=True, **OPTIONS | unwrapped)
