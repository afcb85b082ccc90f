"""Collecting a component's faults, to report them together."""

import contextlib
import pickle
from collections.abc import Iterator
from typing import Any

import attrs
import cloudpickle

from oscnet._io.description import describe


class Findings:
    def __init__(self, component: object, base: type) -> None:
        if not isinstance(component, base):
            raise AssertionError(
                f"Expected an instance of a {base.__name__} subclass, not {component!r:.60}."
            )
        self._component = component
        self._faults: list[str] = []

    def require(self, condition: Any, fault: str) -> bool:
        if not condition:
            self._faults.append(fault)
        return bool(condition)

    @contextlib.contextmanager
    def attempting(self, what: str, remedy: str = "") -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._faults.append(f"{what} raised {type(error).__name__}: {error} {remedy}".rstrip())

    def check_declaration(self) -> None:
        """What sweeps, workers and saved files ask of every component."""
        component, kind = self._component, type(self._component)
        declared = "__attrs_attrs__" in vars(kind) or not getattr(component, "__dict__", None)
        self.require(declared, "Its parameters are not attrs fields. Declare them under @attrs.frozen.")
        with self.attempting("Pickling it", "Keep open files, locks and the like out of its fields."):
            pickle.loads(cloudpickle.dumps(component))
        if declared:
            with self.attempting(
                "Building it again from its fields", "Let converters accept their own output."
            ):
                same = describe(attrs.evolve(component)) == describe(component)  # type: ignore[misc]
                self.require(
                    same, "Building it again changes its fields. Let converters keep their own output."
                )

    def raise_if_any(self) -> None:
        if self._faults:
            listed = "".join(f"\n- {fault}" for fault in self._faults)
            raise AssertionError(f"{type(self._component).__name__} has faults:{listed}")
