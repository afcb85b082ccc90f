"""The coupling as a function of the phase difference, with no form assumed."""

from functools import partial
from typing import Literal

import attrs
import numpy as np
import xarray as xr
from scipy import special

from oscnet._model.network import Network
from oscnet._support.values import Floats, Integers, checked, whole
from oscnet.analysis._base import Analysis
from oscnet.analysis._inference.fourier import Basis, Posterior, regress
from oscnet.analysis._inference.lag import at_shortest_lag
from oscnet.analysis._inference.recordings import Recordings, Remarks, analyse, require_one_result
from oscnet.analysis._inference.series import PhaseSeries
from oscnet.analysis._inference.steps import Steps
from oscnet.couplings import Fourier
from oscnet.topologies import Topology
from oscnet.topologies._base import checked_edges

_BINS = 120
_RARELY = 0.01  # a choice: a difference visited less, beside the commonest, is not covered
_MOST_OFFSETS = 6  # a choice: more are the accident of a numbering, not a geometry

_STEADY = (
    "The phase differences never vary beyond their jitter, so the coupling function is undetermined. "
    "Record a start or a disturbance."
)


@attrs.frozen
class CouplingFunction(Analysis):
    """The coupling as a function of the phase difference, with no form assumed.

    An edge adds ``Σₘ sinₘ · sin(mΔ) + cosₘ · cos(mΔ)``, with Δ = θ_source − θ_target. The coefficients come
    from Bayesian regression, with the same defence against tracking error as `Fit`, and the evidence chooses
    the number of harmonics. A constant pull cannot be told from a change of omega, so the series has none.
    Call it on a phase Dataset, or on a list of them, which are pooled.

    Parameters
    ----------
    topology : Topology
        Who acts on whom, in pairs.
    max_order : int, default 5
        The most harmonics to try.
    by_offset : bool, optional
        Whether the edges of each offset have their own function. By default the evidence decides, if there
        are up to six offsets.
    normalize : {"degree", "size", "none"}, default "degree"
        As for `Network`.

    Returns
    -------
    xarray.Dataset
        ``coupling``, ``lower``, ``upper``, by ``offset`` and ``difference``
            The function, in radians per unit of time, with its 95% credible band.
        ``covered``, by ``offset`` and ``difference``
            Where the data lie. Elsewhere the function is an extrapolation.
        ``sin``, ``cos``, by ``offset`` and ``harmonic``
            The coefficients, zero above ``order``.
        ``order``, and ``log_evidence`` by ``harmonic``
            The number of harmonics chosen, and the evidence for each number beside it.
        ``shared``
            Whether one function serves every offset.
        ``omega``, by ``oscillator``, and ``notes``
            The natural frequencies, and any warnings.

    References
    ----------
    Yoshikawa and Aihara (2026), "Wavy synchronization in locomotion of train millipedes", which names this
    regression as future work.

    Examples
    --------
    >>> from oscnet import Network
    >>> from oscnet.analysis import CouplingFunction
    >>> from oscnet.couplings import Kuramoto
    >>> from oscnet.topologies import Chain
    >>> pair = Network(Chain(2), Kuramoto(0.5), omega=[5, 8], noise=0.001)
    >>> found = CouplingFunction(Chain(2), max_order=2)(pair.simulate(30, seed=0))
    >>> found.sin.sel(offset=1, harmonic=1).round(1).item()
    0.5
    """

    topology: Topology
    max_order: int = checked(whole, "max_order", default=5, kw_only=True)
    by_offset: bool | None = attrs.field(
        default=None, kw_only=True, validator=attrs.validators.in_((None, False, True))
    )
    normalize: Literal["degree", "size", "none"] = attrs.field(default="degree", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.topology, Topology):
            raise TypeError(
                f"CouplingFunction needs a Topology, such as Chain(28), not {self.topology!r:.60}."
            )
        edges = checked_edges(self._uncoupled().topology)
        if (edges.source == edges.target).all():
            raise ValueError("The topology joins no two oscillators, so there is no coupling to estimate.")

    def __call__(self, data: Recordings) -> xr.Dataset:
        """Estimate the function from one phase Dataset, or from a list of them."""
        return analyse(self, data, self.topology.size, self._estimate)

    def fitted_network(self, result: xr.Dataset) -> Network:
        """Give the network that was estimated.

        Parameters
        ----------
        result : xarray.Dataset
            What calling this `CouplingFunction` returned, for one recording or pool.

        Returns
        -------
        Network
            With the estimated frequencies, and the function as a `Fourier` coupling.
        """
        offsets, offset_of_edge = self._offsets()
        if "sin" not in result or not np.array_equal(result["offset"], offsets):
            raise ValueError("This is not a result of this CouplingFunction. Pass what calling it returned.")
        require_one_result(result["order"])
        rows = 0 if result["shared"] else offset_of_edge
        sin, cos = (result[name].values[rows, : int(result["order"])].T for name in ("sin", "cos"))
        return attrs.evolve(
            self._uncoupled(), coupling=Fourier(sin=sin, cos=cos), omega=result["omega"].values
        )

    def _uncoupled(self) -> Network:
        return Network(self.topology, Fourier(), normalize=self.normalize)

    def _offsets(self) -> tuple[Integers, Integers]:
        return np.unique(self.topology.edges().offset, return_inverse=True)

    def _estimate(self, pool: list[PhaseSeries], remarks: Remarks) -> xr.Dataset:
        offsets, offset_of_edge = self._offsets()
        undecided = self.by_offset is None and 1 < len(offsets) <= _MOST_OFFSETS
        sharing = (True, False) if undecided else (not self.by_offset,)
        group_of_offset = np.arange(len(offsets)) * (False in sharing)
        basis = Basis(self._uncoupled(), group_of_offset[offset_of_edge], self.max_order, sharing)

        settled = at_shortest_lag(partial(regress, basis), pool, basis.network, remarks)
        posterior, best = settled.fitted, settled.fitted.best
        if not posterior.informed:
            remarks.grave.append(_STEADY)

        difference = np.linspace(-np.pi, np.pi, _BINS + 1)
        curve, margin = (rows[group_of_offset] for rows in _curves(basis, posterior, difference))
        coefficients = basis.coefficients(best.mean)[group_of_offset]
        evidence = [
            one.log_evidence - best.log_evidence for one in posterior.candidates if one.shared == best.shared
        ]
        on_grid = ("offset", "difference")
        return xr.Dataset(
            {
                "coupling": (on_grid, curve),
                "lower": (on_grid, curve - margin),
                "upper": (on_grid, curve + margin),
                "covered": (on_grid, _covered(basis, settled.steps, best.shared)[group_of_offset]),
                "sin": (("offset", "harmonic"), coefficients[..., 0]),
                "cos": (("offset", "harmonic"), coefficients[..., 1]),
                "order": best.order,
                "log_evidence": ("harmonic", evidence),
                "shared": best.shared,
                "omega": ("oscillator", best.mean[-self.topology.size :]),
            },
            {
                "offset": offsets,
                "difference": ("difference", difference, {"units": "rad"}),
                "harmonic": np.arange(1, self.max_order + 1),
            },
        )


def _curves(basis: Basis, posterior: Posterior, difference: Floats) -> tuple[Floats, Floats]:
    """Each group's function, and half the width of its band."""
    angle = np.outer(difference, np.arange(1, basis.highest + 1))
    waves = np.dstack([np.sin(angle), np.cos(angle)]).reshape(len(difference), -1)
    readings = np.pad(np.kron(np.eye(basis.shape[0]), waves), [(0, 0), (0, basis.network.size)])
    readings = readings.reshape(basis.shape[0], len(difference), -1)
    margin = special.ndtri(0.975) * posterior.spread(readings)
    return readings @ posterior.best.mean, np.where(posterior.informed, margin, np.inf)


def _covered(basis: Basis, steps: Steps, shared: bool) -> np.ndarray:
    """`[group, difference]`: whether it was visited more than rarely."""
    edges = basis.network.topology.edges()
    difference = steps.start[:, edges.source] - steps.start[:, edges.target]
    place = np.round((difference + np.pi) * _BINS / (2 * np.pi)).astype(int) % _BINS
    seen = steps.usable[:, edges.target] & (edges.source != edges.target)
    visits = np.bincount((basis.group * _BINS + place)[seen], minlength=basis.shape[0] * _BINS)
    visits = visits.reshape(-1, _BINS)[:, np.arange(_BINS + 1) % _BINS]
    if shared:
        visits[:] = visits.sum(axis=0)
    return visits > _RARELY * visits.max(axis=1, keepdims=True)
