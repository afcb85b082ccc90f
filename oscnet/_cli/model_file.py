"""A model in TOML: components by their plugin names, and how to run them."""

import functools
import inspect
import math
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from oscnet import frequencies
from oscnet._model.forcing import Forcing
from oscnet._model.kick import Kick
from oscnet._model.layer import Layer
from oscnet._model.network import Network
from oscnet._plugins import registry
from oscnet._run.sweeps.grid import require_room_for_axis
from oscnet._support.errors import suggest
from oscnet._support.memory import require_room
from oscnet._support.values import number, whole
from oscnet.couplings import Sum

_KEYS = {
    "network": ("omega", "normalize", "noise", "delay"),
    "forcing": ("strength", "omega", "phase"),
    "simulate": (
        "duration",
        "initial_phase",
        "initial_state",
        "kicks",
        "sample_interval",
        "integrator",
        "tolerance",
        "seed",
        "history",
        "compiled",
    ),
    "sweep": ("axes", "average_from", "carry"),
}
_PARTS = ("topology", "coupling", "forcing", "dynamics", "layers")  # of a network, each a table of its own
_SPAN = ("from", "to", "count")
_DEEPEST = 32  # tables and lists within each other; a choice, far beyond any model and within Python's stack
_TOO_DEEP = f"Tables and lists are nested more than {_DEEPEST} deep. Flatten them."
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_ANGLE = re.compile(rf"([+-]?)({_NUMBER})?\*?(?:pi|π)(?:/({_NUMBER}))?", re.IGNORECASE)


@attrs.frozen
class Model:
    network: Network
    run: dict[str, Any]  # keywords of `simulate`
    measures: list[Any]
    axes: dict[str, Any]
    sweep: dict[str, Any]  # the further keywords of `sweep`


def read_model(path: Path) -> Model:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        tables = tomllib.loads(text)
        _require_shallow(tables)
        return _model(_with_angles(tables))
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f'{path} is not valid TOML: {error}. Angles go in quotes, as "0.4pi".') from None
    except RecursionError:
        raise ValueError(f"{path}: {_TOO_DEEP}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _require_shallow(value: Any, depth: int = 0) -> None:
    if isinstance(value, dict | list):
        if depth > _DEEPEST:
            raise ValueError(_TOO_DEEP)
        for item in value.values() if isinstance(value, dict) else value:
            _require_shallow(item, depth + 1)


def _with_angles(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if key in ("name", "names") else _with_angles(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_angles(item) for item in value]
    match = _ANGLE.fullmatch(value.replace(" ", "").replace("−", "-")) if isinstance(value, str) else None
    if not match:
        return value
    sign, factor, divisor = match.groups()
    if not float(divisor or 1):
        raise ValueError(f"{value!r} divides by zero.")
    return float(sign + (factor or "1")) * math.pi / float(divisor or 1)


def _model(tables: dict[str, Any]) -> Model:
    known = dict.fromkeys((*_PARTS, "schedule", "measure", *_KEYS))
    _table(tables, "The file", known, ("topology", "coupling", "simulate"))
    parts = {name: _BUILDERS[name](tables[name]) for name in _PARTS if name in tables}
    options = _table(tables.get("network", {}), "[network]", _KEYS["network"])
    if isinstance(options.get("omega"), dict):
        options["omega"] = _frequencies(options["omega"], parts["topology"].size)
    network = Network(**parts, **options, schedule=dict(_schedules(tables.get("schedule", {}))))
    run = _table(tables["simulate"], "[simulate]", _KEYS["simulate"], ("duration",))
    if isinstance(run.get("integrator"), dict):
        run["integrator"] = _component("integrator", run["integrator"])
    if "kicks" in run:
        run["kicks"] = _kicks(run["kicks"])
    measures = [_component("analysis", table, network) for table in _listed(tables.get("measure", []))]
    sweep = _table(tables.get("sweep", {}), "[sweep]", _KEYS["sweep"])
    axes = dict(_axes(_table(sweep.pop("axes", {}), "[sweep.axes]")))
    return Model(network, run, measures, axes, sweep)


def _table(
    value: Any, where: str, allowed: Iterable[str] | None = None, required: Iterable[str] = ()
) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{where} must be a table, not {value!r:.60}.")
    for key in value:
        if allowed is not None and key not in allowed:
            home = "".join(f" It belongs under [{table}]." for table, keys in _KEYS.items() if key in keys)
            raise ValueError(f"{where} has an unknown key {key!r}.{home or ' ' + suggest(key, allowed)}")
    for key in required:
        if key not in value:
            raise ValueError(f"{where} lacks {key!r}. Add it.")
    return dict(value)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_component(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("name"), str)


def _component(kind: str, table: Any, network: Network | None = None) -> Any:
    """An analysis that needs the network, or its topology, is given the file's own."""
    fields = _table(table, f"The {kind}", required=("name",))
    name = str(fields.pop("name"))
    if kind == "topology":  # one may be made from another, as triangles are
        fields |= {key: _component(kind, value) for key, value in fields.items() if _is_component(value)}
    if network is not None:
        takes = inspect.signature(registry.lookup(kind, name)).parameters
        own = {"network": network, "topology": network.topology}
        fields |= {key: value for key, value in own.items() if key in takes}
    return registry.create(kind, name, fields)


def _coupling(tables: Any) -> Any:
    terms = tuple(_component("coupling", table) for table in _listed(tables))
    return terms[0] if len(terms) == 1 else Sum(terms)


def _forcing(table: Any) -> Forcing:
    return Forcing(**_table(table, "[forcing]", _KEYS["forcing"], ("strength", "omega")))


def _layers(tables: Any) -> list[Layer]:
    parts, layers = ("topology", "coupling"), []
    for table in _listed(tables):
        fields = _table(table, "A layer", (*parts, "normalize", "delay"), parts)
        layers.append(Layer(**fields | {name: _BUILDERS[name](fields[name]) for name in parts}))
    return layers


def _kicks(tables: Any) -> list[Kick]:
    return [Kick(**_table(table, "A kick", ("time", "by"), ("time", "by"))) for table in _listed(tables)]


_BUILDERS: dict[str, Callable[[Any], Any]] = {
    "topology": functools.partial(_component, "topology"),
    "coupling": _coupling,
    "forcing": _forcing,
    "dynamics": functools.partial(_component, "dynamics"),
    "layers": _layers,
    "kicks": _kicks,
}


def _builder_for(parameter: str) -> Callable[[Any], Any] | None:
    """What makes a value of a parameter from a table, if its values are more than numbers."""
    if parameter.startswith("schedule."):
        return functools.partial(_schedule, parameter.removeprefix("schedule."))
    return _BUILDERS.get(parameter.rpartition(".")[2])


def _schedule(parameter: str, table: Any) -> Any:
    fields = _table(table, f"The schedule of {parameter!r}", required=("name",))
    build = _builder_for(parameter)
    if build and "values" in fields:
        fields["values"] = [build(value) for value in _listed(fields["values"])]
    return _component("schedule", fields)


def _schedules(tables: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted name without quotes as tables within each other, so those are joined again."""
    for key, table in _table(tables, "[schedule]").items():
        if not isinstance(table, dict):
            raise ValueError(
                f"[schedule] has {key} = {table!r:.60}. Name the parameter, as in [schedule.omega]."
            )
        if table and all(isinstance(inner, dict) for inner in table.values()):
            yield from _schedules(table, f"{prefix}{key}.")
        else:
            yield prefix + key, _schedule(prefix + key, table)


def _frequencies(table: dict[str, Any], size: int) -> Any:
    name = str(_table(table, "omega", required=("name",))["name"])
    if name not in frequencies.__all__:
        raise ValueError(
            f"There is no distribution of frequencies {name!r}. {suggest(name, frequencies.__all__)}"
        )
    require_room(4.0 * size, f"The frequencies of {size:.3g} oscillators", "Use fewer.")
    draw = getattr(frequencies, name)
    options = _table(table, "omega", ("name", *list(inspect.signature(draw).parameters)[1:]))
    return draw(size, **{key: value for key, value in options.items() if key != "name"})


def _axes(tables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A table is a span, or parts by their labels, or else the start of dotted names."""
    for key, values in tables.items():
        name = prefix + key
        build = _builder_for(name)
        if not isinstance(values, dict):
            yield name, [build(value) for value in values] if build and _holds_tables(values) else values
        elif build and values and all(_is_part(name, value) for value in values.values()):
            yield name, {label: build(table) for label, table in values.items()}
        elif not values or values.keys() & set(_SPAN):
            yield name, _span(name, values)
        else:
            yield from _axes(values, f"{name}.")


def _holds_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) or _holds_tables(item) for item in value)


def _is_part(name: str, value: Any) -> bool:
    """Whether the value under a key describes a whole part, and not the axis of one of its fields."""
    if name == "forcing" and isinstance(value, dict):
        return "strength" in value
    return _is_component(value) or _holds_tables(value)


def _span(name: str, table: dict[str, Any]) -> Any:
    span = _table(table, f"The axis {name!r}", _SPAN, _SPAN)
    count = whole(span["count"], "count")
    require_room_for_axis(name, count)
    spaced = np.linspace(number(span["from"], "from"), number(span["to"], "to"), count)
    whole_numbers = all(isinstance(span[key], int) for key in _SPAN) and not (spaced % 1).any()
    return spaced.astype(int) if whole_numbers else spaced
