"""How kernels are compiled and cached."""

import contextlib
import functools
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from oscnet._support.files import atomic_write
from oscnet._support.progress import announce_compiling

# Kernels never allocate, so numba's reference counting is switched off; in inner loops it is costly.
OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

# A kernel returns after about this many updates of one oscillator or edge, so that Ctrl-C is heard.
WORK_PER_CALL = 10_000_000


@functools.cache
def _source_digest(own_file: str) -> str:
    files = sorted({Path(own_file), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


class _CheckedCache:
    """One checksummed file for each signature, in place of numba's index, which two jobs can cross.

    It leans on private parts of numba's own cache, and hands over to that cache if they have changed.
    """

    def __init__(self, public: Any, name: str) -> None:
        self._public, self._name, self._handed_over = public, name, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._public, name)

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((self._index_key(signature, codegen), numba.__version__, sys.implementation.cache_tag))
        return Path(self.cache_path, f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc")

    def _attempt(self, own: Callable[..., Any], public: Callable[..., Any], *arguments: Any) -> Any:
        """At worst this gives None, which costs a compile."""
        if not self._handed_over:
            try:
                return own(*arguments)
            except OSError:
                return None
            except Exception:
                self._handed_over = True
        with contextlib.suppress(Exception):
            return public(*arguments)
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = self._attempt(self._load, self._public.load_overload, signature, context)
        if loaded is None:
            announce_compiling()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._attempt(self._save, self._public.save_overload, signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.runtime import rtsys

        file = self._file(signature, context.codegen())
        content = file.read_bytes()
        if content[:32] != _checksum(file, content[32:]):
            return None
        # numba would first import all that it needs for compiling: a quarter of a short script's time.
        rtsys.initialize(context)
        return self._impl.rebuild(context, pickle.loads(content[32:]))

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        if self._impl.check_cachable(compiled):
            file, content = (
                self._file(signature, compiled.codegen),
                serialize.dumps(self._impl.reduce(compiled)),
            )
            with atomic_write(file) as temporary:
                temporary.write_bytes(_checksum(file, content) + content)


def _checksum(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + content).digest()


class _Interpreted:
    """A kernel under NUMBA_DISABLE_JIT. Some cannot run as plain Python, and should say why."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function

    def __call__(self, *arguments: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self.py_func(*arguments)
        except (NotImplementedError, TypeError) as error:
            raise RuntimeError(
                "NUMBA_DISABLE_JIT is set, but parts of this method exist only as compiled code. "
                "Unset the variable, or pass compiled=False."
            ) from error


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, without the GIL, and keep the result on disk where there is somewhere to."""
    # numba watches only a function's own file. A name that covers all files keeps stale callees out.
    function.__qualname__ += f"_{_source_digest(function.__code__.co_filename)}"
    compiled: Any = numba.njit(function, nogil=True, **OPTIONS | options)
    if compiled is function:
        return _Interpreted(function)
    with contextlib.suppress(RuntimeError, AttributeError):  # no folder is writable, or numba has changed
        compiled.enable_caching()
        compiled._cache = _CheckedCache(compiled._cache, function.__qualname__)
    return compiled


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, which lets them be vectorised."""
    return kernel(function, fastmath={"contract", "reassoc", "nsz"})


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call, and that is compiled into them."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, forceinline=True, **OPTIONS | unwrapped)
