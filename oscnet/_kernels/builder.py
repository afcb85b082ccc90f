"""Writing machine code in Python: arithmetic on a `Value` appends LLVM instructions to a `Code`.

A kernel is a Python function that runs once, to write the code. Its `if` and `for` therefore choose and
unroll, and cost nothing later; `code.when` and `code.loop` are the branches and loops that really run.
A value is a scalar or a SIMD vector, and a scalar that meets a vector is broadcast.
"""

import struct
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

REAL, INTEGER, INDEX, TRUTH, POINTER = "double", "i64", "i32", "i1", "ptr"
ARGUMENTS = 5  # a routine's table starts with its address, and then this many pointers from its caller
_CAPTURED_BYTES = 128

Operand: TypeAlias = "Value | float"

_ARITHMETIC = {"add": "add", "sub": "sub", "mul": "mul", "div": "sdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}


def _type(kind: str, width: int) -> str:
    return kind if width == 1 else f"<{width} x {kind}>"


class Value:
    """A number, a truth value or a pointer that the compiled code will compute."""

    __slots__ = ("code", "function", "kind", "name", "width")

    def __init__(self, code: "Code", kind: str, width: int, name: str, function: Any = None) -> None:
        self.code, self.kind, self.width, self.name, self.function = code, kind, width, name, function

    @property
    def type(self) -> str:
        return _type(self.kind, self.width)

    def __str__(self) -> str:
        return f"{self.type} {self.code.reference(self)}"

    def __bool__(self) -> bool:
        raise TypeError("A Value is known only when the code runs. Use code.when or code.where.")

    def __add__(self, other: Operand) -> "Value":
        return self.code.binary("add", self, other)

    def __sub__(self, other: Operand) -> "Value":
        return self.code.binary("sub", self, other)

    def __mul__(self, other: Operand) -> "Value":
        return self.code.binary("mul", self, other)

    def __truediv__(self, other: Operand) -> "Value":
        return self.code.binary("div", self, other)

    def __rsub__(self, other: Operand) -> "Value":
        return self.code.binary("sub", other, self)

    def __rtruediv__(self, other: Operand) -> "Value":
        return self.code.binary("div", other, self)

    def __and__(self, other: Operand) -> "Value":
        return self.code.binary("and", self, other)

    def __or__(self, other: Operand) -> "Value":
        return self.code.binary("or", self, other)

    __radd__, __rmul__, __floordiv__ = __add__, __mul__, __truediv__

    def __neg__(self) -> "Value":
        return self.code.emit(REAL, self.width, f"fneg {self}") if self.kind == REAL else 0 - self

    def __invert__(self) -> "Value":
        return self.code.binary("xor", self, True)

    def __abs__(self) -> "Value":
        return self.code.intrinsic("fabs", self)

    def __lt__(self, other: Operand) -> "Value":
        return self.code.compare("lt", self, other)

    def __le__(self, other: Operand) -> "Value":
        return self.code.compare("le", self, other)

    def __gt__(self, other: Operand) -> "Value":
        return self.code.compare("gt", self, other)

    def __ge__(self, other: Operand) -> "Value":
        return self.code.compare("ge", self, other)

    def equals(self, other: Operand) -> "Value":
        return self.code.compare("eq", self, other)

    def differs(self, other: Operand) -> "Value":
        return self.code.compare("ne", self, other)

    def cast(self, instruction: str, kind: str) -> "Value":
        return self.code.emit(kind, self.width, f"{instruction} {self} to {_type(kind, self.width)}")

    def real(self) -> "Value":
        return self.cast("uitofp" if self.kind == TRUTH else "sitofp", REAL)

    def integer(self) -> "Value":
        return self.cast("fptosi", INTEGER)

    def any(self) -> "Value":
        """Whether this truth value holds in any element."""
        return self if self.width == 1 else self.code.reduce("or", self)


class Array:
    """Memory. `array[i]` is the vector of `width` elements that starts at element `i * stride`."""

    def __init__(self, pointer: Value, kind: str = REAL, stride: int = 1, width: int = 1) -> None:
        self.pointer, self.kind, self.stride, self.width = pointer, kind, stride, width
        self._code = pointer.code

    def view(self, stride: int = 1, width: int = 1) -> "Array":
        return Array(self.pointer, self.kind, stride, width)

    def at(self, index: Operand) -> "Array":
        """The same memory from `index` on."""
        offset = self._code.value(index if self.stride == 1 else index * self.stride, INTEGER)
        pointer = self._code.emit(POINTER, 1, f"getelementptr {self.kind}, {self.pointer}, {offset}")
        return Array(pointer, self.kind, self.stride, self.width)

    def __getitem__(self, index: Operand) -> Value:
        value = self._code.emit(
            self.kind, self.width, f"load {_type(self.kind, self.width)}, {self.at(index).pointer}, align 4"
        )
        return value.cast("zext", INTEGER) if self.kind == INDEX else value

    def __setitem__(self, index: Operand, value: Operand) -> None:
        stored = self._code.value(value, self.kind, self.width)
        self._code.write(f"store {stored}, {self.at(index).pointer}, align 4")

    def prefetch(self, index: Operand) -> None:
        """Start to fetch memory that will be read. The index may lie past the end."""
        for_reading_data = (self._code.value(flag, INDEX) for flag in (0, 3, 1))
        self._code.external("llvm.prefetch.p0", "void", 1, self.at(index).pointer, *for_reading_data)

    def load_where(self, index: Operand, mask: Value) -> Value:
        """Zero where the mask is false, and that memory is not touched. A scalar mask is taken to hold."""
        if mask.width == 1:
            return self[index]
        zero, name = self._code.value(0.0, REAL, self.width), f"llvm.masked.load.v{self.width}f64.p0"
        alignment = self._code.value(8, INDEX)
        return self._code.external(name, REAL, self.width, self.at(index).pointer, alignment, mask, zero)

    def store_where(self, index: Operand, mask: Value, value: Operand) -> None:
        if mask.width == 1:
            self[index] = value
            return
        stored, name = self._code.value(value, REAL, self.width), f"llvm.masked.store.v{self.width}f64.p0"
        self._code.external(name, "void", 1, stored, self.at(index).pointer, self._code.value(8, INDEX), mask)


class Variable:
    """A value that changes: read and assign `.value`."""

    def __init__(self, code: "Code", kind: str, width: int) -> None:
        self._place = code.local(kind, width).view(width=width)

    @property
    def value(self) -> Value:
        return self._place[0]

    @value.setter
    def value(self, value: Operand) -> None:
        self._place[0] = value


class Function:
    """One function as it is written. A nested one reads its parent's values from a block of captures."""

    def __init__(self, header: str) -> None:
        self.header = header
        self.entry: list[str] = []
        self.body: list[Any] = []
        self.captures: dict[str, tuple[Value, str]] = {}

    def text(self) -> str:
        lines = (line for part in self.body for line in ([part] if isinstance(part, str) else part))
        return "\n".join([f"define {self.header} nounwind {{", *self.entry, *lines, "ret i64 0\n}"])


class Code:
    """One routine, `i64 routine(ptr table)`. All that it works on is in the table, under a key."""

    def __init__(self) -> None:
        self.keys: dict[Hashable, int] = {}
        self._loaded: dict[Hashable, Value] = {}
        self._main = self._function = Function("i64 @routine(ptr %table)")
        self._finished: list[str] = []
        self._declarations: dict[str, str] = {}
        self._count = 0

    def text(self) -> str:
        return "\n".join([*self._declarations.values(), *self._finished, self._main.text()])

    # Instructions

    def _name(self) -> str:
        self._count += 1
        return f"v{self._count}"

    def write(self, instruction: str) -> None:
        self._function.body.append(instruction)

    def emit(self, kind: str, width: int, instruction: str) -> Value:
        value = Value(self, kind, width, f"%{self._name()}", self._function)
        self._function.body.append(f"{value.name} = {instruction}")
        return value

    def reference(self, value: Value) -> str:
        function = self._function
        if value.function is None or value.function is function:
            return value.name
        if value.name not in function.captures:
            name, offset = f"%{self._name()}", _CAPTURED_BYTES * len(function.captures)
            function.entry.append(f"{name}.at = getelementptr i8, ptr %captured, i64 {offset}")
            function.entry.append(f"{name} = load {value.type}, ptr {name}.at, align 8")
            function.captures[value.name] = value, name
        return function.captures[value.name][1]

    def value(self, operand: Operand, kind: str = REAL, width: int = 1) -> Value:
        """A Python number as a constant, or a value broadcast to `width`."""
        if not isinstance(operand, Value):
            text = f"0x{struct.pack('>d', operand).hex()}" if kind == REAL else str(int(operand))
            return Value(self, kind, width, text if width == 1 else f"splat ({kind} {text})")
        if operand.width >= width:
            return operand
        first = self.emit(
            operand.kind, width, f"insertelement {_type(operand.kind, width)} poison, {operand}, i32 0"
        )
        return self.shuffle(first, first, [0] * width)

    def _alike(self, *operands: Operand, width: int = 1) -> list[Value]:
        values = [operand for operand in operands if isinstance(operand, Value)]
        kind, width = values[0].kind if values else REAL, max([width, *(value.width for value in values)])
        return [self.value(operand, kind, width) for operand in operands]

    def binary(self, operation: str, left: Operand, right: Operand) -> Value:
        a, b = self._alike(left, right)
        instruction = f"f{operation} contract" if a.kind == REAL else _ARITHMETIC.get(operation, operation)
        return self.emit(a.kind, a.width, f"{instruction} {a}, {self.reference(b)}")

    def compare(self, relation: str, left: Operand, right: Operand) -> Value:
        a, b = self._alike(left, right)
        signed = relation if relation in ("eq", "ne") else f"s{relation}"
        test = f"fcmp {_COMPARISONS[relation]}" if a.kind == REAL else f"icmp {signed}"
        return self.emit(TRUTH, a.width, f"{test} {a}, {self.reference(b)}")

    def where(self, condition: Value, chosen: Operand, otherwise: Operand) -> Value:
        a, b = self._alike(chosen, otherwise, width=condition.width)
        return self.emit(a.kind, a.width, f"select {condition}, {a}, {b}")

    def maximum(self, a: Value, b: Operand) -> Value:
        """`b` where either is NaN."""
        return self.where(a > b, a, b)

    def minimum(self, a: Value, b: Operand) -> Value:
        """`b` where either is NaN."""
        return self.where(a < b, a, b)

    def external(self, name: str, kind: str, width: int, *arguments: Value) -> Value:
        """Call a function of LLVM or of the C library."""
        result, types = _type(kind, width), ", ".join(argument.type for argument in arguments)
        self._declarations[name] = f"declare {result} @{name}({types})"
        call = f"call {result} @{name}({', '.join(map(str, arguments))})"
        if kind != "void":
            return self.emit(kind, width, call)
        self.write(call)
        return self.value(0)

    def intrinsic(self, name: str, value: Value) -> Value:
        suffix = "f64" if value.width == 1 else f"v{value.width}f64"
        return self.external(f"llvm.{name}.{suffix}", REAL, value.width, value)

    # Vectors

    def shuffle(self, first: Value, second: Value, places: Sequence[int]) -> Value:
        mask = f"<{len(places)} x i32> <{', '.join(f'i32 {place}' for place in places)}>"
        return self.emit(first.kind, len(places), f"shufflevector {first}, {second}, {mask}")

    def element(self, vector: Value, place: Operand) -> Value:
        if vector.width == 1:
            return vector
        return self.emit(vector.kind, 1, f"extractelement {vector}, {self.value(place, INTEGER)}")

    def joined(self, parts: Sequence[Value]) -> Value:
        """Scalars, or vectors of one width, end to end. Their count is a power of two."""
        if len(parts) == 1:
            return parts[0]
        if parts[0].width > 1:
            first, second = self.joined(parts[: len(parts) // 2]), self.joined(parts[len(parts) // 2 :])
            return self.shuffle(first, second, range(2 * first.width))
        vector = Value(self, parts[0].kind, len(parts), "poison")
        for place, part in enumerate(parts):
            vector = self.emit(vector.kind, vector.width, f"insertelement {vector}, {part}, i32 {place}")
        return vector

    def counting(self, width: int) -> Value:
        """0, 1, … as one vector."""
        places = ", ".join(f"i64 {place}" for place in range(width))
        return Value(self, INTEGER, width, f"<{places}>" if width > 1 else "0")

    def combine(self, operation: str, a: Value, b: Value) -> Value:
        return self.maximum(a, b) if operation == "max" else self.binary(operation, a, b)

    def reduce(self, operation: str, vector: Value) -> Value:
        """The "add", "max" or "or" of a vector's elements, always in the same order."""
        if operation == "or":
            return self.emit(f"i{vector.width}", 1, f"bitcast {vector} to i{vector.width}").differs(0)
        while vector.width > 2:
            half = vector.width // 2
            halves = (self.shuffle(vector, vector, range(first, first + half)) for first in (0, half))
            vector = self.combine(operation, *halves)
        if vector.width == 1:
            return vector
        return self.combine(operation, self.element(vector, 0), self.element(vector, 1))

    # Memory

    def _entry(self, key: Hashable, kind: str, slot: int | None = None) -> Value:
        if key not in self._loaded:
            slot = self.keys.setdefault(key, 1 + ARGUMENTS + len(self.keys)) if slot is None else slot
            name = f"%{self._name()}"
            self._main.entry.append(f"{name}.at = getelementptr i64, ptr %table, i64 {slot}")
            self._main.entry.append(f"{name} = load {kind}, ptr {name}.at")
            self._loaded[key] = Value(self, kind, 1, name, self._main)
        return self._loaded[key]

    def array(self, key: Hashable, kind: str = REAL) -> Array:
        return Array(self._entry(key, POINTER), kind)

    def argument(self, place: int) -> Array:
        return Array(self._entry(("argument", place), POINTER, 1 + place))

    def integer(self, key: Hashable) -> Value:
        return self._entry(key, INTEGER)

    def real(self, key: Hashable) -> Value:
        return self._entry(key, REAL)

    def local(self, kind: str, count: int) -> Array:
        """Room on the stack."""
        name = f"%{self._name()}"
        self._function.entry.append(f"{name} = alloca [{count} x {kind}], align 64")
        return Array(Value(self, POINTER, 1, name, self._function), kind)

    def variable(self, initial: Operand, kind: str = REAL, width: int = 1) -> Variable:
        value = self.value(initial, kind, width)
        variable = Variable(self, value.kind, value.width)
        variable.value = value
        return variable

    def stored(self, *values: Value) -> Array:
        """Values of one type in memory, as a routine takes them."""
        width = values[0].width
        place = self.local(values[0].kind, len(values) * width).view(width, width)
        for index, value in enumerate(values):
            place[index] = value
        return place

    def call(self, key: Hashable, *arguments: Array) -> None:
        """Call the routine that the table holds under `key`."""
        table = self.array(key, POINTER)
        for place, argument in enumerate(arguments):
            table[1 + place] = argument.pointer
        self.emit(INTEGER, 1, f"call i64 {self.reference(table[0])}({table.pointer})")

    # Control

    def _start(self, label: str) -> None:
        self.write(f"br label %{label}\n{label}:")

    def leave(self, status: Operand = 0) -> None:
        self.write(f"ret {self.value(status, INTEGER)}\n{self._name()}:")

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        inside, after = self._name(), self._name()
        self.write(f"br {condition}, label %{inside}, label %{after}\n{inside}:")
        yield
        self._start(after)

    @contextmanager
    def repeat(self) -> Iterator[Any]:
        """An endless loop. It yields a function that ends it where a condition holds."""
        top, after = self._name(), self._name()

        def stop_if(condition: Value) -> None:
            rest = self._name()
            self.write(f"br {condition}, label %{after}, label %{rest}\n{rest}:")

        self._start(top)
        yield stop_if
        self.write(f"br label %{top}\n{after}:")

    @contextmanager
    def loop(self, start: Operand, stop: Operand, step: Operand = 1) -> Iterator[Value]:
        counter = self.variable(start, INTEGER)
        with self.repeat() as stop_if:
            index = counter.value
            stop_if(index >= stop)
            yield index
            counter.value = index + step

    def placeholder(self) -> list[str]:
        """A place for instructions that will be written later, through `inserted`."""
        lines: list[str] = []
        self._function.body.append(lines)
        return lines

    @contextmanager
    def inserted(self, placeholder: list[str]) -> Iterator[None]:
        body, self._function.body = self._function.body, placeholder
        yield
        self._function.body = body

    @contextmanager
    def outlined(self, task: list[Value]) -> Iterator[Value]:
        """Write `i64 task(ptr captured, i64 number)`, and append its address and its captures to `task`."""
        name, parent = f"@{self._name()}", self._function
        self._function = function = Function(f"internal i64 {name}(ptr %captured, i64 %number)")
        yield Value(self, INTEGER, 1, "%number", function)
        self._finished.append(function.text())
        self._function = parent
        captured = self.local("i8", _CAPTURED_BYTES * max(1, len(function.captures)))
        for place, (value, _) in enumerate(function.captures.values()):
            self.write(f"store {value}, {captured.at(_CAPTURED_BYTES * place).pointer}, align 8")
        task += [Value(self, POINTER, 1, name), captured.pointer]
