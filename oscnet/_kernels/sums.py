"""Weighted sums over all sources, for topologies that need no list of edges.

Each routine takes (values, sums), both `[count, stride]` rows, and writes sums[k, i] = Σⱼ wᵢⱼ values[k, j].
"""

from oscnet._kernels.builder import INTEGER, Array, Code, Value, Variable
from oscnet._kernels.packing import Packing, over_rows
from oscnet._kernels.routines import kernel

# So that each value that is loaded serves several sums, and those still fit in sixteen registers.
_ROWS_AT_ONCE, _VECTORS_AT_ONCE = 2, 2


def _vectors(code: Code, packing: Packing, argument: int, count: int) -> list[Array]:
    return [packing.rows(code.argument(argument)).at(code.integer("stride") * k) for k in range(count)]


def _before(code: Code, packing: Packing, row: Value, stop: Value) -> Value:
    return row + code.counting(packing.span) < stop


@kernel
def by_matrix(code: Code, packing: Packing, count: int) -> None:
    """One pass over a dense matrix serves all the vectors."""
    nodes = code.integer("nodes")
    values, sums = _vectors(code, packing, 0, count), _vectors(code, packing, 1, count)
    with over_rows(code, packing, nodes, step=_ROWS_AT_ONCE) as loop:
        targets = [code.minimum(loop.row + row, nodes - 1) for row in range(_ROWS_AT_ONCE)]
        for first in range(0, count, _VECTORS_AT_ONCE):
            some = slice(first, first + _VECTORS_AT_ONCE)
            for target, totals in zip(targets, _products(code, packing, targets, values[some]), strict=True):
                for vector, total in zip(sums[some], totals, strict=True):
                    packing.per_run(vector)[target] = packing.across_rows("add", total.value)


def _products(
    code: Code, packing: Packing, targets: list[Value], values: list[Array]
) -> list[list[Variable]]:
    nodes, span = code.integer("nodes"), packing.span
    whole = nodes // span * span
    rows = [code.array("matrix").at(target * nodes).view(1, span) for target in targets]
    totals = [[code.variable(0.0, width=packing.width) for _ in values] for _ in targets]

    def add(source: Value, weights: list[Value]) -> None:
        for place, vector in enumerate(values):
            value = vector[source]
            for weight, total in zip(weights, totals, strict=True):
                total[place].value += weight * value

    with code.loop(0, whole, span) as source:
        add(source, [row[source] for row in rows])
    if span > 1:
        with code.when(whole < nodes):
            add(whole, [row.load_where(whole, _before(code, packing, whole, nodes)) for row in rows])
    return totals


@kernel
def by_blocks(code: Code, packing: Packing, count: int) -> None:
    """One weight for all edges from one group to another."""
    groups, starts = code.integer("groups"), code.array("group starts", INTEGER)
    group_sums = packing.per_run(code.array("scratch"))
    for values, sums in zip(
        _vectors(code, packing, 0, count), _vectors(code, packing, 1, count), strict=True
    ):
        with code.loop(0, groups) as group:
            total, stop = code.variable(0.0, width=packing.width), starts[group + 1]
            with code.loop(starts[group], stop, packing.span) as row:
                total.value += values.load_where(row, _before(code, packing, row, stop))
            group_sums[group] = packing.across_rows("add", total.value)
        with code.loop(0, groups) as group:
            total, stop = code.variable(0.0, width=packing.lanes), starts[group + 1]
            with code.loop(0, groups) as other:
                total.value += code.array("group weights")[group * groups + other] * group_sums[other]
            with code.loop(starts[group], stop, packing.span) as row:
                sums.store_where(row, _before(code, packing, row, stop), total.value)


@kernel
def by_windows(code: Code, packing: Packing, count: int) -> None:
    """Round a ring, a window of equal weights is the difference of two running sums.

    The kernel comes as `jumps` in its weight at `jump places`, from 0 to the number of nodes.
    """
    nodes, stride = code.integer("nodes"), code.integer("stride")
    running = [
        packing.rows(code.array("scratch")).at((stride + packing.span) * (2 * k)) for k in range(count)
    ]
    values = _vectors(code, packing, 0, count)
    totals = [code.variable(0.0, width=packing.lanes) for _ in values]
    with code.loop(0, nodes) as row:
        for vector, sums, total in zip(values, running, totals, strict=True):
            packing.per_run(sums)[row] = total.value
            total.value += packing.per_run(vector)[row]
    for sums, total in zip(running, totals, strict=True):  # a second time round
        with code.loop(0, nodes, packing.span) as row:
            mask = _before(code, packing, row, nodes)
            sums.at(nodes).store_where(row, mask, sums.load_where(row, mask) + total.value)
    with over_rows(code, packing, nodes) as loop:
        totals = [code.variable(0.0, width=packing.width) for _ in values]
        with code.loop(0, code.integer("jump count")) as jump:
            place, size = loop.row + code.array("jump places", INTEGER)[jump], code.array("jumps")[jump]
            for sums, total in zip(running, totals, strict=True):
                total.value -= size * sums[place]
        for sums, total in zip(_vectors(code, packing, 1, count), totals, strict=True):
            sums[loop.row] = total.value


@kernel
def by_shifts(code: Code, packing: Packing, count: int) -> None:
    """Few neighbours on a periodic lattice: add shifted copies of its lines.

    A piece is (first target, first source, length). Those of section s run from `piece starts[s]`, and the
    targets of that section from `section starts[s]`.
    """
    sections, starts = code.array("section starts", INTEGER), code.array("piece starts", INTEGER)
    pairs = list(zip(_vectors(code, packing, 0, count), _vectors(code, packing, 1, count), strict=True))
    with over_rows(code, packing, code.integer("sections"), step=1) as loop:
        stop = sections[loop.row + 1]
        with code.loop(sections[loop.row], stop, packing.span) as row:
            for _, sums in pairs:
                sums.store_where(row, _before(code, packing, row, stop), code.value(0.0))
        with code.loop(starts[loop.row], starts[loop.row + 1]) as piece:
            target, source, length = (code.array("pieces", INTEGER)[piece * 3 + part] for part in range(3))
            weight = code.array("piece weights")[piece]
            with code.loop(0, length, packing.span) as row:
                mask = _before(code, packing, row, length)
                for values, sums in pairs:
                    added = weight * values.load_where(source + row, mask)
                    sums.store_where(target + row, mask, sums.load_where(target + row, mask) + added)
