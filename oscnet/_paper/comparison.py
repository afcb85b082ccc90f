"""The reproduction's numbers, beside the paper's."""

import attrs
import numpy as np

from oscnet._paper import published
from oscnet._paper.pipeline import EXAMPLE_DURATION, SWEEP_DURATION, Example, Reproduction
from oscnet._paper.ridge import Ridge
from oscnet._paper.walk import TRUTH
from oscnet.analysis import Frequency, Wavenumber, WavyOrder
from oscnet.millipede import estimate_parameters, gap_jacobian


@attrs.frozen
class Row:
    """`key` names the value in JSON. `paper` is empty where the paper gives nothing to compare with."""

    key: str
    quantity: str
    value: float | str
    paper: str = ""
    form: str = ".3f"

    @property
    def cells(self) -> tuple[str, str, str]:
        return self.quantity, format(self.value, self.form), self.paper or "-"


def compare(results: Reproduction, ridges: list[Ridge]) -> list[Row]:
    return [*_walk_rows(results), *_fit_rows(results), *_sweep_rows(ridges), *_example_rows(results)]


def _walk_rows(results: Reproduction) -> list[Row]:
    walk = results.walk
    return [
        Row("stepping_legs", "synthetic walk: legs that step", walk.legs, f"{published.STEPPING_LEGS}", "d"),
        Row(
            "k",
            "synthetic walk: wavenumber k",
            float(walk.wave["k"]),
            f"{published.K} ± {published.K_SPREAD}",
        ),
        Row(
            "r_wavy",
            "synthetic walk: mean r_wavy",
            float(walk.wave["r_wavy"]),
            f"{published.R_WAVY} ± {published.R_WAVY_SPREAD} (real animals)",
        ),
        Row("period", "synthetic walk: period (s)", walk.period, f"{published.PERIOD}"),
    ]


def _fit_rows(results: Reproduction) -> list[Row]:
    rows = []
    for name, symbol in {"alpha": "α (π)", "beta": "β (π)", "strength": "K (rad/s)"}.items():
        unit, key = (1.0, name) if name == "strength" else (np.pi, f"{name}_in_pi")
        found = results.walk.fit.sel(parameter=name)
        estimate, lower, upper = (float(found[part]) / unit for part in ("estimate", "lower", "upper"))
        rows += [
            Row(f"true_{key}", f"synthetic walk: true {symbol}", TRUTH.parameter(name) / unit),
            Row(f"fit_{key}", f"fit: {symbol}", estimate, "not fixed"),
            Row(f"fit_{key}_lower", "  95% interval from", lower),
            Row(f"fit_{key}_upper", "  to", upper),
        ]
    return rows


def _sweep_rows(ridges: list[Ridge]) -> list[Row]:
    middle = estimate_parameters(published.K, published.PERIOD, legs=published.STEPPING_LEGS, points=1)
    difference = (middle["beta"] - middle["alpha"]).item() / np.pi
    in_example = (published.EXAMPLE_BETA - published.EXAMPLE_ALPHA) / np.pi
    return [
        Row("grid_step_in_pi", "sweep: grid step (π)", ridges[0].grid_step / np.pi, "0.001", ".3g"),
        Row(
            "beta_minus_alpha_in_pi", "stable line: β − α (π)", difference, f"{in_example:.3f} (its example)"
        ),
        Row(
            "ridge_offset_in_pi",
            "ridge: furthest from the stable line (π)",
            max(ridge.offset for ridge in ridges) / np.pi,
            "on the line",
            ".4f",
        ),
        Row(
            "ridge_r_wavy",
            "ridge: lowest r_wavy",
            min(ridge.lowest for ridge in ridges),
            "the maximum",
            ".4f",
        ),
    ]


def _example_rows(results: Reproduction) -> list[Row]:
    legs, example, longer = published.STEPPING_LEGS, results.example, results.one_leg_more
    order, longer_order = (WavyOrder(published.K)(one.run)["r_wavy"] for one in (example, longer))
    period = float(Frequency()(example.strides)["period"].mean())
    eigenvalues = example.stability["eigenvalue_real"].values
    closed_form = np.linalg.eigvalsh(gap_jacobian(_final_k(example), published.EXAMPLE_ALPHA, legs=legs))
    end, more = f"{EXAMPLE_DURATION:g} s", f"example with {legs + 1} legs"
    return [
        Row("example_k", "example: k", _final_k(example), f"{published.K}"),
        Row(
            "example_r_wavy_early",
            f"example: r_wavy at {SWEEP_DURATION:g} s",
            float(order.sel(time=SWEEP_DURATION)),
            form=".5f",
        ),
        Row("example_r_wavy", f"example: r_wavy at {end}", float(order[-1]), "1", ".5f"),
        Row("longer_k", f"{more}: k", _final_k(longer), f"{published.K}"),
        Row("longer_r_wavy", f"{more}: r_wavy at {end}", float(longer_order[-1]), "1", ".5f"),
        Row("example_period", "example: locked period (s)", period, f"{published.PERIOD} (observed)"),
        Row("stability", "example: stability", example.stability["stability"].item(), "stable", "s"),
        Row(
            "slowest_eigenvalue",
            "example: slowest eigenvalue (1/s)",
            float(eigenvalues[0]),
            "negative",
            ".5e",
        ),
        Row(
            "eigenvalue_error",
            "example: eigenvalues differ from A17 by (1/s)",
            float(np.abs(eigenvalues - closed_form[::-1]).max()),
            form=".0e",
        ),
    ]


def _final_k(example: Example) -> float:
    return float(Wavenumber(shuffles=0)(example.stability)["k"])
