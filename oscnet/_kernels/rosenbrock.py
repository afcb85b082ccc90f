"""Kaps and Rentrop's Rosenbrock method of order 4 (GRK4T).

Stage s solves (1/(γh) − J) uₛ = f(t + αₛh, y + Σ aₛⱼuⱼ) + Σ cₛⱼuⱼ/h + γₛh ∂f/∂t. The last two stages share
their state, so a step takes three evaluations. The linear algebra is either banded and compiled, or done by
routines that the caller supplies.
"""

from collections.abc import Callable

from oscnet._kernels import elementary
from oscnet._kernels.builder import INDEX, INTEGER, Array, Code, Value
from oscnet._kernels.lanes import Clock, Lanes, Traits, weighted_sum
from oscnet._kernels.routines import kernel
from oscnet._kernels.step_control import drive

STAGES = 4
_GAMMA = 0.231
_NODES = (0, 0.462, 0.8802083333333334, 0.8802083333333334)
_TIME_WEIGHTS = (0.231, -0.03962966775244303, 0.5507789395789127, -0.05535098457052764)
# The coefficients a and c. Row s of a gives the state that follows stage s; the last, the step's end.
# Stage 3 keeps the state of stage 2.
_A = (
    (2.0,),
    (4.524708207373116, 4.163528788597648),
    (),
    (3.957503746640777, 4.624892388363313, 0.6174772638750108, 1.282612945269037),
)
_C = (
    (),
    (-5.071675338776316,),
    (6.020152728650786, 0.1597506846727117),
    (-1.856343618686113, -8.505380858179826, -2.084075136023187),
)
_ERROR_WEIGHTS = (2.302155402932996, 3.073634485392623, -0.8732808018045032, -1.282612945269037)

AtRow = Callable[[Value], Value]


class _Supplied:
    """Linear algebra by the routines "linearise", "factorise" and "solve"."""

    def __init__(self, lanes: Lanes, slope: Array) -> None:
        self._lanes, self._slope = lanes, slope
        self.time_derivative = lanes.stages(STAGES + 2)[-1]

    def linearise(self, time: Value) -> Value:
        lanes, code = self._lanes, self._lanes.code
        growth = code.stored(time)
        lanes.rates(time, lanes.state, self._slope)
        code.call("linearise", code.stored(time), lanes.state, self.time_derivative, growth)
        return growth[0]

    def factorise(self, shift: Value) -> None:
        self._lanes.code.call("factorise", self._lanes.code.stored(shift))

    def solve(self, unknown: Array, right_side: AtRow, solved: Callable[[Value, Value], None]) -> None:
        with self._lanes.each_row() as loop:
            unknown[loop.row] = right_side(loop.row)
        self._lanes.code.call("solve", unknown)
        with self._lanes.each_row() as loop:
            solved(loop.row, unknown[loop.row])


class _Banded:
    """−J as `matrix[place, column − place + band]`, where oscillator `order[place]` stands at each place.

    The routine "linearise" writes it, with the rates. It has a cell to spare at its end.
    """

    time_derivative: Array | None = None

    def __init__(self, lanes: Lanes, slope: Array, band: int | None, permuted: bool) -> None:
        self._lanes, self._code, self._slope, self._permuted = lanes, lanes.code, slope, permuted
        self._size = lanes.code.integer("nodes")
        self._known_band = band
        self._band = lanes.code.integer("band") if band is None else lanes.code.value(band, INTEGER)
        self._matrix = lanes.packing.rows(lanes.code.array("matrix"))

    def _diagonal(self, place: Value) -> Array:
        return self._matrix.at(place * (self._band * 2 + 1) + self._band)

    def _row(self, place: Value) -> Value:
        return self._code.array("band order", INDEX)[place] if self._permuted else place

    def _each_distance(self, first: int, reach: Value, body: Callable[[Value], None]) -> None:
        if self._known_band == 1:
            if first == 1:
                body(self._band)
            return
        with self._code.loop(first, reach + 1) as distance:
            body(distance)

    def linearise(self, time: Value) -> Value:
        """Return Gershgorin's bound on the rate at which any disturbance can grow."""
        code, lanes = self._code, self._lanes
        code.call("linearise", code.stored(time), lanes.state, self._slope)
        growth = code.variable(0.0, width=time.width)
        with code.loop(0, self._size) as place:
            diagonal = self._diagonal(place)
            bound = code.variable(-diagonal[0])

            def add(distance: Value) -> None:
                bound.value += abs(diagonal[-distance]) + abs(diagonal[distance])

            self._each_distance(1, self._band, add)
            growth.value = code.maximum(bound.value, growth.value)
        return growth.value

    def factorise(self, shift: Value) -> None:
        """In place, as L · D · U with 1/D on the diagonal.

        A step within the bound on growth makes the matrix diagonally dominant, so it needs no pivoting.
        """
        code, band = self._code, self._band
        with code.loop(0, self._size) as place:
            diagonal, reach = self._diagonal(place), code.minimum(self._size - 1 - place, band)
            diagonal[0] = inverse = 1.0 / (diagonal[0] + shift)

            def eliminate(down: Value) -> None:
                below = diagonal.at(band * 2 * down)
                below[0] = factor = below[0] * inverse

                def subtract(across: Value) -> None:
                    below[across] -= factor * diagonal[across]

                self._each_distance(1, reach, subtract)

            def scale(across: Value) -> None:
                diagonal[across] *= inverse

            self._each_distance(1, reach, eliminate)
            self._each_distance(1, reach, scale)

    def solve(self, unknown: Array, right_side: AtRow, solved: Callable[[Value, Value], None]) -> None:
        code = self._code
        for direction in (-1, 1):  # towards which the unknowns are known already
            # The last unknown stays in a register, since the next must wait for it.
            nearest = code.variable(0.0, width=unknown.width)
            with code.loop(0, self._size) as count:
                place = count if direction < 0 else self._size - 1 - count
                row, diagonal = self._row(place), self._diagonal(place)
                value = code.variable(right_side(row) if direction < 0 else unknown[row] * diagonal[0])

                def subtract(distance: Value) -> None:
                    offset = distance * direction  # noqa: B023 (called within this turn of the loop)
                    value.value -= diagonal[offset] * unknown[self._row(place + offset)]  # noqa: B023

                self._each_distance(2, code.minimum(count, self._band), subtract)
                unknown[row] = nearest.value = value.value - diagonal[direction] * nearest.value
                if direction > 0:
                    solved(row, nearest.value)


class _Rosenbrock:
    """The method, as `step_control.Method`."""

    most_growth, interpolates = 6.0, False

    def __init__(self, lanes: Lanes, algebra: _Supplied | _Banded, slope: Array) -> None:
        self._lanes, self._algebra, self._slope = lanes, algebra, slope
        self._stages = lanes.stages(STAGES)

    def start(self, chosen: Value) -> None:
        pass

    def step_limit(self, time: Value) -> Value:
        code = self._lanes.code
        return code.real("most e-folds") / code.maximum(self._algebra.linearise(time), 0.0)

    def attempt(self, time: Value, goal: Value) -> Value:
        lanes, step = self._lanes, goal - time
        inverse_step = 1.0 / step
        self._algebra.factorise(inverse_step * (1 / _GAMMA))
        for stage in range(STAGES):
            if stage and _A[stage - 1]:
                lanes.rates(time + step * _NODES[stage], lanes.trial, self._slope)
            self._solve_stage(stage, step, inverse_step)
        lanes.unwrap(goal, lanes.trial)
        return lanes.error_norm(list(zip(_ERROR_WEIGHTS, self._stages, strict=True)))

    def _solve_stage(self, stage: int, step: Value, inverse_step: Value) -> None:
        lanes, earlier, weights = self._lanes, self._stages[:stage], _A[stage]
        terms = [(inverse_step * c, vector) for c, vector in zip(_C[stage], earlier, strict=True)]
        if self._algebra.time_derivative is not None:
            terms.append((step * _TIME_WEIGHTS[stage], self._algebra.time_derivative))

        def write_next_state(row: Value, value: Value) -> None:
            if weights:
                base = weighted_sum([(1.0, lanes.state), *zip(weights, earlier, strict=False)], row)
                lanes.trial[row] = base + value * weights[stage]

        frame = lanes.clock[Clock.FRAME]

        def right_side(row: Value) -> Value:
            return sum((vector[row] * weight for weight, vector in terms), self._slope[row] - frame)

        self._algebra.solve(self._stages[stage], right_side, write_next_state)

    def error_root(self, error: Value) -> Value:
        return elementary.sqrt(elementary.sqrt(error))

    def middle(self, step: Value) -> None:
        self._lanes.midpoint()

    def sample(self) -> None:
        lanes = self._lanes
        turned = lanes.clock[Clock.FRAME] * (lanes.clock[Clock.REACHED] - lanes.code.real("start"))
        with lanes.each_row() as loop:
            lanes.spare[loop.row] = lanes.trial[loop.row] + turned

    def conclude(self, accepted: Value, time: Value, step: Value) -> None:
        pass

    def commit(self, accepted: Value) -> None:
        self._lanes.copy(accepted, (self._lanes.state, self._lanes.trial))


@kernel
def banded_steps(code: Code, traits: Traits, tridiagonal: bool, permuted: bool) -> None:
    lanes = Lanes(code, traits)
    slope = lanes.stages(STAGES + 1)[-1]
    drive(lanes, _Rosenbrock(lanes, _Banded(lanes, slope, 1 if tridiagonal else None, permuted), slope))


@kernel
def general_steps(code: Code, traits: Traits) -> None:
    lanes = Lanes(code, traits)
    slope = lanes.stages(STAGES + 1)[-1]
    drive(lanes, _Rosenbrock(lanes, _Supplied(lanes, slope), slope))
