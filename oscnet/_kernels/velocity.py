"""The velocity of one network whose coupling is a Fourier series.

An edge's pull is the real part of Σ coefficient · exp(i p θ_source) · exp(i q θ_target), over the terms
(p, q). So each term takes one cosine and sine per oscillator, and only multiplications per edge.
"""

from typing import Any, NamedTuple

import numpy as np

from oscnet._kernels.compiling import inner, kernel, summing_kernel
from oscnet._kernels.lanes import in_lanes, lane_array, prefetch, zero_like
from oscnet._kernels.trig import cos_sin
from oscnet._support.values import Floats, Integers

_PARTS = (0, 1)  # a complex number as two lanes

TEAM = 4  # targets whose edges are summed side by side, so that more reads from memory are under way at once
BLOCK = 2048  # consecutive targets whose fields stay in the cache until they are used
_AHEAD = 512  # edges. Amid scattered reads, the processor falls behind in fetching even the list of edges.


class System(NamedTuple):
    """A network as arrays: either of edges, or of groups. The other's are empty.

    Each block of targets is cut into teams of like degree. A team's edges take its members in turn, and a
    member that has run out of edges reads the last phasor, which is zero.
    """

    omega: Floats
    scale: Floats  # 1/d, per oscillator
    harmonics: Integers  # [term] → (p, q)
    coefficients: np.ndarray  # [term, kind of edge], complex
    teams: np.ndarray  # [team, member] → its place in its block
    starts: np.ndarray  # the edges into team k are starts[k] … starts[k + 1]
    sources: np.ndarray  # places in `heard`
    weights: Floats  # empty where all are 1
    kinds: np.ndarray  # empty where there is one kind
    group_starts: np.ndarray
    group_weights: Floats  # [target group, source group]
    drive_strength: Floats  # empty with no forcing
    drive_phase: Floats
    drive_omega: float
    source_phasors: np.ndarray  # this and the rest are scratch space, each a `complex_array`
    target_phasors: np.ndarray
    fields: np.ndarray
    group_sums: np.ndarray


def complex_array(length: int) -> np.ndarray:
    return lane_array(length, len(_PARTS)).view(complex)[:, 0]


@kernel
def _fill_phasors(phasors: np.ndarray, harmonic: float, phase: Floats) -> None:
    for i in range(len(phase)):
        phasors[i] = complex(*cos_sin(harmonic * phase[i]))


@summing_kernel
def _phasor_sum(harmonic: float, phase: Floats) -> complex:
    real = imaginary = 0.0
    for i in range(len(phase)):
        cos, sin = cos_sin(harmonic * phase[i])
        real += cos
        imaginary += sin
    return complex(real, imaginary)


@kernel
def _add_field(out: Floats, base: Floats, field: complex, harmonic: float, phase: Floats) -> None:
    if base is out:  # a loop over arrays that overlap would not be vectorised
        for i in range(len(out)):
            out[i] += (field * complex(*cos_sin(harmonic * phase[i]))).real
    else:
        for i in range(len(out)):
            out[i] = base[i] + (field * complex(*cos_sin(harmonic * phase[i]))).real


@inner
def _add_group_pulls(
    system: System, term: int, heard: Floats, phase: Floats, base: Floats, out: Floats
) -> None:
    """Phasors are worked out twice, which in a large network is quicker than fetching them from memory."""
    starts, sums = system.group_starts, system.group_sums
    p, q = system.harmonics[term, 0], system.harmonics[term, 1]
    if term == 0 or p != system.harmonics[term - 1, 0]:
        for group in range(len(sums)):
            sums[group] = _phasor_sum(float(p), heard[starts[group] : starts[group + 1]])
    for group in range(len(sums)):
        field, first, last = 0j, starts[group], starts[group + 1]
        for other in range(len(sums)):
            field += system.group_weights[group, other] * sums[other]
        field *= system.coefficients[term, 0] * system.scale[first]
        _add_field(out[first:last], base[first:last], field, float(q), phase[first:last])


@inner
def _gather_alike(system: System, teams: range, weighted: bool) -> None:
    """Sum the sources' phasors into each target's field. The loop waits on memory, so each is one load."""
    phasors, fields = in_lanes(system.source_phasors, _PARTS), in_lanes(system.fields, _PARTS)
    starts, sources, weights = system.starts, system.sources, system.weights

    def pull(edge: int) -> Any:
        phasor = phasors[np.int64(sources[np.uint64(edge)])]
        return weights[np.uint64(edge)] * phasor if weighted else phasor

    for team in teams:
        a = b = c = d = zero_like(phasors)
        edge = starts[team]
        while edge < starts[team + 1]:
            a, b, c, d = a + pull(edge), b + pull(edge + 1), c + pull(edge + 2), d + pull(edge + 3)
            prefetch(sources, edge + _AHEAD)
            if weighted:
                prefetch(weights, edge + _AHEAD)
            edge += TEAM
        members = system.teams[team]
        fields[np.int64(members[0])], fields[np.int64(members[1])] = a, b
        fields[np.int64(members[2])], fields[np.int64(members[3])] = c, d


@inner
def _gather_by_kind(system: System, teams: range, coefficients: np.ndarray) -> None:
    """The same, each times its edge's coefficient."""
    starts, fields = system.starts, system.fields

    def pull(edge: int) -> complex:
        place = np.uint64(edge)
        phasor = coefficients[system.kinds[place]] * system.source_phasors[system.sources[place]]
        return complex(system.weights[place] * phasor.real, system.weights[place] * phasor.imag)

    for team in teams:
        a = b = c = d = 0j
        edge = starts[team]
        while edge < starts[team + 1]:
            a, b, c, d = a + pull(edge), b + pull(edge + 1), c + pull(edge + 2), d + pull(edge + 3)
            edge += TEAM
        members = system.teams[team]
        fields[members[0]], fields[members[1]], fields[members[2]], fields[members[3]] = a, b, c, d


@inner
def _add_edge_pulls(
    system: System, term: int, heard: Floats, phase: Floats, base: Floats, out: Floats
) -> None:
    p, q = system.harmonics[term, 0], system.harmonics[term, 1]
    coefficients = system.coefficients[term]
    shared, sign = 1 + 0j if len(system.kinds) else coefficients[0], -1.0 if q < 0 else 1.0
    if term == 0 or p != system.harmonics[term - 1, 0]:
        _fill_phasors(system.source_phasors, float(p), heard)
    for first in range(0, len(out), BLOCK):
        block = slice(first, first + BLOCK)
        teams = range(first // TEAM, min((first + BLOCK) // TEAM, len(system.teams)))
        if len(system.kinds):
            _gather_by_kind(system, teams, coefficients)
        elif len(system.weights):
            _gather_alike(system, teams, True)
        else:
            _gather_alike(system, teams, False)
        own = system.source_phasors[block]
        if abs(q) != p or heard is not phase:
            own = system.target_phasors
            _fill_phasors(own, float(abs(q)), phase[block])
        _add_fields(out[block], base[block], system.scale[block], shared, system.fields, sign, own)


@inner
def _add_fields(
    out: Floats,
    base: Floats,
    scale: Floats,
    shared: complex,
    fields: np.ndarray,
    sign: float,
    own: np.ndarray,
) -> None:
    for i in range(len(out)):
        field = shared * fields[i]
        out[i] = base[i] + scale[i] * (field.real * own[i].real - sign * field.imag * own[i].imag)


@kernel
def place_edges(targets: Integers, cursors: Integers, places: Integers) -> None:
    """Give each edge the next free place among those of its target, from that target's cursor on."""
    for edge, target in enumerate(targets):
        places[edge] = cursors[target]
        cursors[target] += TEAM


@kernel
def series_velocity(system: System, time: float, heard: Floats, phase: Floats, out: Floats) -> None:
    """Write dθ/dt to `out`. `heard` holds the sources' phases: with no delay, it is `phase` itself."""
    for term in range(len(system.harmonics)):
        base = out if term else system.omega
        if len(system.group_sums):
            _add_group_pulls(system, term, heard, phase, base, out)
        else:
            _add_edge_pulls(system, term, heard, phase, base, out)
    for i in range(len(system.drive_strength)):
        angle = system.drive_omega * time + system.drive_phase[i] - phase[i]
        out[i] += system.drive_strength[i] * cos_sin(angle)[1]
