"""Values that name their oscillators, such as a Series or a DataArray, and go to the ones that they name."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from oscnet._support.errors import OscnetWarning
from oscnet._support.values import Integers, by_content


class Labelled(np.ndarray):
    """Numbers whose last axis has labels. What is computed from them has none."""

    labels: tuple[Any, ...] | None = None

    def __reduce__(self) -> Any:
        return labelled, (np.array(self), self.labels)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)


def labelled(values: np.ndarray, labels: Sequence[Any] | None) -> np.ndarray:
    array = values.view(Labelled)
    array.labels, array.flags.writeable = None if labels is None else tuple(labels), False
    return array


def labels_of(value: Any) -> tuple[Any, ...] | None:
    """The labels of a vector, if it has any that say more than its order."""
    if isinstance(value, Labelled):
        return value.labels
    if isinstance(value, Mapping):
        return tuple(value)
    if isinstance(value, float | np.ndarray) or getattr(value, "ndim", None) != 1:
        return None
    index = value.indexes.get(value.dims[0]) if hasattr(value, "indexes") else getattr(value, "index", None)
    if index is None or index.tolist() == list(range(len(index))):
        return None
    return tuple(index.tolist())


def keeping_labels(convert: Callable[[Any, str], Any], value: Any, name: str) -> Any:
    """`convert(value, name)`, with the labels that the value had."""
    labels = labels_of(value)
    converted = convert(list(value.values()) if isinstance(value, Mapping) else value, name)
    return converted if labels is None else labelled(converted, labels)


def per_oscillator(convert: Callable[[Any, str], Any], name: str, **options: Any) -> Any:
    """An attrs field for one value, or one per oscillator. `Network` checks the count and the labels."""
    return attrs.field(
        converter=lambda value: keeping_labels(convert, value, name),
        eq=by_content,
        metadata={"per_oscillator": name},
        **options,
    )


def places_of(labels: Sequence[Any] | None, oscillators: Sequence[str] | None, name: str) -> Integers | None:
    """For each oscillator, the place of its label. None where the values are to be taken in their order."""
    if labels is None:
        return None
    given = {str(label): place for place, label in enumerate(labels)}
    wanted = list(map(str, range(len(labels)) if oscillators is None else oscillators))
    missing = [label for label in wanted if label not in given]
    if not missing and len(labels) == len(wanted):
        return np.array([given[label] for label in wanted])
    if oscillators is None or not any(isinstance(label, str) for label in labels):
        return None  # one side has numbers alone, as the rows of a table do, so nothing is named
    if len(missing) < len(wanted):
        unknown = [label for label in given if label not in set(wanted)]
        raise ValueError(
            f"{name} is labelled, but not as the oscillators are. It lacks {missing[:5]}, and has "
            f"{unknown[:5]} besides. Give each oscillator's label once, or pass a plain array in the "
            "topology's order."
        )
    warnings.warn(
        f"{name} is labelled {list(labels[:3])} and so on, but the oscillators {wanted[:3]}, so its values "
        "are taken in their order. Relabel them, or pass a plain array.",
        OscnetWarning,
        stacklevel=2,
    )
    return None


def aligned(value: Any, oscillators: Sequence[str] | None, name: str) -> Any:
    """A labelled vector in the order of the oscillators. Anything else is returned as it is."""
    labels = labels_of(value)
    places = places_of(labels, oscillators, name)
    if labels is None or places is None:
        return value
    return labelled(np.asarray(value)[..., places], [labels[place] for place in places])
