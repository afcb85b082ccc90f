"""From written code to something that can be called, from Python or from other code.

Every routine, compiled or in Python, has one signature: it takes its table, whose first entry is its own
address. So a driver steps a compiled model and a NumPy one alike.
"""

import ctypes
import functools
import hashlib
import math
import threading
from collections.abc import Callable, Generator, Hashable, Mapping
from typing import Any

import numpy as np

from oscnet._kernels import cache
from oscnet._kernels.builder import ARGUMENTS, Code
from oscnet._support.progress import announce_compiling
from oscnet._support.values import Floats

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_ALIGNMENT = 64  # bytes: a cache line, and the widest SIMD register

_compiler_lock = threading.Lock()


def zeros(*shape: int) -> Floats:
    """Zeros on a cache line's boundary."""
    count = math.prod(shape)
    raw = np.zeros(count + _ALIGNMENT // 8)
    skip = -address_of(raw) % _ALIGNMENT // 8
    return raw[skip : skip + count].reshape(shape)


def address_of(array: np.ndarray) -> int:
    if not array.flags.c_contiguous:
        raise ValueError("A kernel needs contiguous arrays.")
    if array.flags.writeable and array.size:  # three times as quick
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


@functools.cache
def _host() -> tuple[Any, str, str]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return llvm, llvm.get_host_cpu_name(), features


def _machine() -> Any:
    llvm, processor, features = _host()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(processor, features, opt=2, jit=True)


def _object_code(text: str) -> bytes:
    llvm, machine = _host()[0], _machine()
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = llvm.get_process_triple(), str(machine.target_data)
    module.verify()
    # The code comes vectorised and unrolled already.
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@functools.cache
def _loaded(text: str) -> tuple[Any, int]:
    """An engine that holds the code for the life of the process, and the code's address."""
    llvm, *processor = _host()
    name = hashlib.sha256(f"{llvm.llvm_version_info}{processor}{text}".encode()).hexdigest()[:40]
    code = cache.read(name)
    if code is None:
        announce_compiling()
        code = _object_code(text)
        cache.write(name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, engine.get_function_address("routine")


class Kernel:
    """Machine code, and the keys of what it works on."""

    def __init__(self, code: Code) -> None:
        with _compiler_lock:
            self.address = _loaded(code.text())[1]
        self.keys = code.keys
        self.function = _SIGNATURE(self.address)


def kernel(write: Callable[..., None]) -> Callable[..., Kernel]:
    """Turn `write(code, *choices)` into a function from those choices to the compiled kernel."""

    @functools.cache
    @functools.wraps(write)
    def compiled(*choices: Hashable) -> Kernel:
        code = Code()
        write(code, *choices)
        return Kernel(code)

    return compiled


class _Raised(threading.local):
    """What a callback raised. It cannot unwind through machine code, so it waits here for the caller."""

    error: BaseException | None = None


_raised = _Raised()


class Routine:
    """A kernel with its table filled: arrays, whole numbers, floats and other routines, by key."""

    def __init__(self, kernel: "Kernel | _PythonKernel", bindings: Mapping[Any, Any]) -> None:
        self._kernel = kernel
        self._held: dict[Any, Any] = {}  # so that what the table points to stays alive
        self._table = np.zeros(1 + ARGUMENTS + len(kernel.keys), np.int64)
        self._table[0] = kernel.address
        self.address = address_of(self._table)
        self.bind({key: bindings[key] for key in kernel.keys})

    def bind(self, bindings: Mapping[Any, Any]) -> None:
        """Change entries. Those that the kernel has no use for are passed over."""
        keys, table = self._kernel.keys, self._table
        for key, value in bindings.items():
            if key in keys:
                self._held[key] = value
                if isinstance(value, np.ndarray):
                    table[keys[key]] = address_of(value)
                elif isinstance(value, float):
                    table.view(np.float64)[keys[key]] = value
                else:
                    table[keys[key]] = value.address if isinstance(value, Routine) else value

    def __call__(self, *arguments: np.ndarray) -> int:
        for place, argument in enumerate(arguments, start=1):
            self._table[place] = address_of(argument)
        status = self._kernel.function(self.address)
        if _raised.error is not None:
            error, _raised.error = _raised.error, None
            raise error
        return status


class _PythonKernel:
    def __init__(self, function: Callable[..., None], lengths: tuple[int, ...]) -> None:
        calls = _serve(function, lengths)
        next(calls)
        # Ctrl-C strikes as Python is entered. A generator is entered within its `try`, a function before it.
        self.function = _SIGNATURE(calls.send)
        self.address = ctypes.cast(self.function, ctypes.c_void_p).value or 0
        self.keys: dict[Hashable, int] = {}


def _serve(function: Callable[..., None], lengths: tuple[int, ...]) -> Generator[int, int, None]:
    @functools.lru_cache(maxsize=64)
    def view(address: int, length: int) -> Floats:
        return np.ctypeslib.as_array((ctypes.c_double * length).from_address(address))

    arguments = ctypes.c_int64 * len(lengths)
    while True:
        try:
            while True:
                table = yield 0
                if _raised.error is None:
                    function(*map(view, arguments.from_address(table + 8), lengths))
        except GeneratorExit:
            raise
        except BaseException as error:
            _raised.error = error


def callback(function: Callable[..., None], *lengths: int) -> Routine:
    """A Python function as a routine. Its arguments come as vectors of floats, of these lengths."""
    return Routine(_PythonKernel(function, lengths), {})
