"""A model in TOML: components by their plugin names, and how to run them."""

import inspect
import math
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from oscnet import frequencies
from oscnet._model.forcing import Forcing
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
        "sample_interval",
        "integrator",
        "tolerance",
        "seed",
        "history",
        "compiled",
    ),
    "sweep": ("axes", "average_from"),
}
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
    average_from: float | None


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
    _table(
        tables, "The file", ("topology", "coupling", "measure", *_KEYS), ("topology", "coupling", "simulate")
    )
    topology = _component("topology", tables["topology"])
    options = _table(tables.get("network", {}), "[network]", _KEYS["network"])
    if isinstance(options.get("omega"), dict):
        options["omega"] = _frequencies(options["omega"], topology.size)
    if "forcing" in tables:
        options["forcing"] = Forcing(
            **_table(tables["forcing"], "[forcing]", _KEYS["forcing"], ("strength", "omega"))
        )
    network = Network(topology, _coupling(tables["coupling"]), **options)
    run = _table(tables["simulate"], "[simulate]", _KEYS["simulate"], ("duration",))
    if isinstance(run.get("integrator"), dict):
        run["integrator"] = _component("integrator", run["integrator"])
    measures = [_component("analysis", table, network) for table in _listed(tables.get("measure", []))]
    sweep = _table(tables.get("sweep", {}), "[sweep]", _KEYS["sweep"])
    axes = {
        name: _axis(name, values) for name, values in _table(sweep.get("axes", {}), "[sweep.axes]").items()
    }
    return Model(network, run, measures, axes, sweep.get("average_from"))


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


def _component(kind: str, table: Any, network: Network | None = None) -> Any:
    """An analysis that needs the network, or its topology, is given the file's own."""
    fields = _table(table, f"The {kind}", required=("name",))
    name = str(fields.pop("name"))
    if network is not None:
        takes = inspect.signature(registry.lookup(kind, name)).parameters
        fields |= {
            key: own for key, own in (("network", network), ("topology", network.topology)) if key in takes
        }
    return registry.create(kind, name, fields)


def _coupling(tables: Any) -> Any:
    terms = tuple(_component("coupling", table) for table in _listed(tables))
    return terms[0] if len(terms) == 1 else Sum(terms)


def _frequencies(table: dict[str, Any], size: int) -> Any:
    name = str(_table(table, "omega", required=("name",)).get("name"))
    if name not in frequencies.__all__:
        raise ValueError(
            f"There is no distribution of frequencies {name!r}. {suggest(name, frequencies.__all__)}"
        )
    require_room(4.0 * size, f"The frequencies of {size:.3g} oscillators", "Use fewer.")
    draw = getattr(frequencies, name)
    options = _table(table, "omega", ("name", *list(inspect.signature(draw).parameters)[1:]))
    return draw(size, **{key: value for key, value in options.items() if key != "name"})


def _axis(name: str, values: Any) -> Any:
    if name in ("topology", "coupling"):
        build = _coupling if name == "coupling" else lambda table: _component("topology", table)
        return {label: build(table) for label, table in _table(values, f"The axis {name!r}").items()}
    if not isinstance(values, dict):
        return values
    keys = ("from", "to", "count")
    span = _table(values, f"The axis {name!r}", keys, keys)
    count = whole(span["count"], "count")
    require_room_for_axis(name, count)
    spaced = np.linspace(number(span["from"], "from"), number(span["to"], "to"), count)
    whole_numbers = all(isinstance(span[key], int) for key in keys) and not (spaced % 1).any()
    return spaced.astype(int) if whole_numbers else spaced
