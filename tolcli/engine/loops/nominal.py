"""The position of a loop at the nominal sizes, from the user's starting values."""

import numpy as np

from tolcli.arrays import EPSILON, Floats, Indices
from tolcli.engine.loops.equations import Equations
from tolcli.model.formula.nodes import walk
from tolcli.model.formula.tape import gradient_at
from tolcli.solvers.newton import LONGEST_TURN, SOLVED, Ground, follow, newton

_ROUNDINGS = 16
_DEPENDENT = 1e-9  # the least singular value of the scaled Jacobian
_NUDGE = 1e-6  # of the loop's size: at a toggle, a move this small turns the Jacobian over
_CLOSED = 1e-10
_DESCENTS = 300
_FIRST_COLUMN = np.zeros(1, dtype=int)


class LoopError(ValueError):
    """The message holds the mend. `equation` is the one to point at, if there is one."""

    def __init__(self, message: str, equation: int | None = None) -> None:
        super().__init__(message)
        self.equation = equation


def ground_at(equations: Equations, unknowns: Floats, inputs: Floats) -> Ground:
    by_unknowns, by_inputs = (each[..., 0] for each in equations.derivatives(unknowns, inputs))
    sizes = dict(zip(equations.named(unknowns, inputs), [*unknowns[:, 0], *inputs[:, 0]], strict=True))
    angles = [node.args[0] for node in walk(equations.residuals) if node.op in ("sin", "cos", "tan")]
    turns = [gradient_at(angle, sizes) for angle in angles]
    fastest = [
        [max((abs(turn.get(name, 0.0)) for turn in turns), default=0.0)] for name in equations.unknowns
    ]
    constants = [[abs(each.constant) + sum(map(abs, each.weights))] for each in equations.residuals]
    magnitudes = np.abs(by_unknowns) @ np.abs(unknowns) + np.abs(by_inputs) @ np.abs(inputs) + constants
    rows = np.abs(by_unknowns).max(axis=1, keepdims=True) + 1e-300
    return Ground(
        unknowns,
        float(np.linalg.det(by_unknowns)),
        np.abs(by_unknowns / rows).max(axis=0)[:, None],
        LONGEST_TURN / np.array(fastest),
        _ROUNDINGS * EPSILON * magnitudes,
    )


def magnitudes(ground: Ground) -> Floats:
    """The size of the terms of each equation."""
    return ground.noise / (_ROUNDINGS * EPSILON)


def softest(equations: Equations, ground: Ground, inputs: Floats) -> tuple[float, Floats, Floats]:
    """The least singular value of the scaled Jacobian, and its change of residuals and of unknowns."""
    jacobian = equations.at(ground.start, inputs)[1][..., 0]
    rows, columns = np.abs(jacobian).max(axis=1, keepdims=True) + 1e-300, ground.scales + 1e-300
    left, values, right = np.linalg.svd(np.nan_to_num(jacobian / rows / columns.T))
    return float(values[-1]), left[:, -1:] * rows, right[-1:].T / columns


def _is_singular(equations: Equations, ground: Ground, inputs: Floats) -> bool:
    least, _, direction = softest(equations, ground, inputs)
    if not least > _DEPENDENT:
        return True
    # An angle is measured against a radian, and a length against the largest in the loop.
    largest = max(np.abs(inputs).max(initial=0.0), np.abs(ground.start).max())
    reach = _NUDGE * np.where(np.isfinite(ground.strides), ground.strides, largest)
    nudge = direction * np.min(reach / np.abs(direction))
    jacobians = equations.at(ground.start + np.hstack([nudge, -nudge]), np.repeat(inputs, 2, axis=1))[1]
    ratios = np.linalg.det(np.moveaxis(jacobians, -1, 0)) / ground.determinant
    return bool((np.abs(ratios - 1) > 0.5).all())


def closed(equations: Equations, start: Floats, inputs: Floats) -> Ground:
    """Closes the loop from the starting values. Raises LoopError."""
    names = ", ".join(equations.unknowns)
    residuals = equations.at(start, inputs)[0]
    if not np.isfinite(residuals).all():
        raise LoopError(
            f"this is undefined at the starting values of {names}; start nearer the assembled position",
            int(np.argmin(np.isfinite(residuals))),
        )
    ground = ground_at(equations, start, inputs)

    def closing(here: Floats, _: Indices, along: Floats) -> tuple[Floats, Floats]:
        values, jacobian = equations.at(here, inputs)
        return values - (1 - along) * residuals, jacobian

    undecided = _is_singular(equations, ground, inputs)
    attempt = newton(lambda here, _: equations.at(here, inputs), start, _FIRST_COLUMN, ground)
    found, is_solved = attempt.unknowns, attempt.converged[0]
    if not is_solved:
        found, outcomes = follow(closing, 1, ground)
        is_solved = outcomes[0] == SOLVED
    if undecided:
        found = found + 0.01 * _off_centre(ground)
    if undecided or not is_solved:
        found = _nearest_to_closing(equations, found, inputs, ground)
    ground = ground_at(equations, found, inputs)
    residuals = np.abs(equations.at(found, inputs)[0])
    if not (residuals <= _CLOSED * magnitudes(ground)).all():
        worst = int(np.argmax(residuals / magnitudes(ground)))
        raise LoopError(
            f"the loop cannot close at the nominal sizes: at best, the sides of this equation differ by "
            f"{residuals[worst, 0]:.3g}; check the sizes, the signs, and the starting values of {names}",
            worst,
        )
    if _is_singular(equations, ground, inputs):
        raise LoopError(
            f"the loop is singular at the nominal sizes, so the equations do not fix {names}: it stands at a "
            "toggle (a dead centre), or one equation follows from the others; "
            "move it off the toggle, or mend the equation"
        )
    if undecided:
        raise LoopError(
            f"the starting values of {names} lie on a toggle (a dead centre), between two ways to assemble; "
            "move them toward the one that is meant"
        )
    return ground


def _off_centre(ground: Ground) -> Floats:
    """A move that keeps no symmetry."""
    return (
        np.minimum(ground.strides, np.abs(ground.start) + 1) * np.cos(np.arange(len(ground.start)))[:, None]
    )


def _nearest_to_closing(equations: Equations, here: Floats, inputs: Floats, ground: Ground) -> Floats:
    """By the method of Levenberg and Marquardt, which may cross a toggle."""
    weights, damping = 1 / magnitudes(ground), 1e-3
    values, jacobian = equations.at(here, inputs)
    for _ in range(_DESCENTS):
        derivatives = np.nan_to_num(jacobian[..., 0] * weights)
        square = derivatives.T @ derivatives
        damped = square + damping * np.diag(square.diagonal() + 1e-30)
        step = np.linalg.lstsq(damped, derivatives.T @ (values * weights))[0]
        trial = here - step / max(float(np.max(np.abs(step) / ground.strides)), 1.0)
        tried = equations.at(trial, inputs)
        if np.linalg.norm(tried[0] * weights) < np.linalg.norm(values * weights):
            here = trial
            values, jacobian = tried
            damping /= 5
        else:
            damping *= 4
            if damping > 1e20:
                break
    return here
