"""How kernels are compiled and cached."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Kernels never allocate, so numba's reference counting is switched off; in inner loops it is costly.
OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

# A kernel returns after about this many updates of one oscillator or edge, so that Ctrl-C is heard.
WORK_PER_CALL = 10_000_000


@functools.cache
def _source_digest() -> str:
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, without the GIL, and keep the result on disk where there is somewhere to."""
    # numba watches only a function's own file. A name that covers all files keeps stale callees out.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return numba.njit(function, cache=True, nogil=True, **OPTIONS | options)
    except RuntimeError:  # no folder is writable
        return numba.njit(function, nogil=True, **OPTIONS | options)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return kernel(function, fastmath={"contract", "reassoc", "nsz"})


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, and that is compiled into them."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, forceinline=True, **OPTIONS | unwrapped)
