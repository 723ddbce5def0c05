"""One step of successive linear programming: the cheapest move that is predicted to hold.

For each limit, a few draws stand for its quantile. Each one's excess in each period is taken as
linear in the move, and the mean of their largest excesses may rise by the limit's room. Where
that cannot be had, the shortfall is paid for dearly, which leads to the nearest plan. HiGHS
solves this, with whole-number variables where levers have fixed strengths.
"""

from typing import NamedTuple

import numpy as np
import scipy

from simulator.arrays import Array
from simulator.kinds.search.levers import Space

PENALTY = 30.0
"""For a shortfall of 1, in costs of the strongest plan. It must pass what a limit is worth."""
LEAST_FRICTION = 1e-5
"""Keeps a coordinate that has no price from wandering."""
MOST_NODES = 300
"""A limit in seconds would make the result depend on the machine."""


class Linearised(NamedTuple):
    prices: Array
    """The slopes of the cost, as a share of the strongest plan's."""
    room: Array
    """Indexed ``[limit]``, and negative where the limit is broken."""
    gaps: Array
    """``[limit, draw, period]``: the excess, less the draw's largest."""
    slopes: Array
    """``[limit, draw, period, coordinate]``."""


class Move(NamedTuple):
    point: Array
    shortfall: float
    saving: float


def cheapest_move(
    space: Space, point: Array, model: Linearised, reach: Array, friction: float, fixed: float
) -> Move:
    """`friction` is the share of its price that moving a coordinate costs besides.

    With `fixed` above 0, levers keep to their strengths, and the larger it is the nearer they stay.
    """
    size, (limits, draws, _) = space.size, model.gaps.shape
    strengths = space.strengths if fixed else {}
    up, down = np.minimum(reach, 1 - point), np.minimum(reach, point)
    up[list(strengths)], down[list(strengths)] = 1 - point[list(strengths)], point[list(strengths)]
    chosen = np.repeat(list(strengths), [len(own) for own in strengths.values()]).astype(int)
    jumps = np.concatenate([np.empty(0), *strengths.values()]) - point[chosen]

    def rows(*blocks: object) -> "scipy.sparse.coo_array":
        """Over the variables: up, down, each draw's peak, shortfalls, each strength's choice."""
        moves, *others = blocks
        first = scipy.sparse.coo_array(moves)
        widths = (limits * draws, limits, len(chosen))
        rest = [
            scipy.sparse.coo_array((first.shape[0], width) if block is None else block)
            for block, width in zip(others, widths, strict=True)
        ]
        return scipy.sparse.hstack([first, -first, *rest])

    # A period that cannot become a draw's worst needs no row.
    sway = np.abs(model.slopes) @ np.maximum(up, down)
    matters = model.gaps + sway >= (model.gaps - sway).max(axis=2, keepdims=True)
    peaks = scipy.sparse.eye_array(limits * draws, format="csr")
    owners = np.flatnonzero(matters) // matters.shape[2]
    means = scipy.sparse.kron(scipy.sparse.eye_array(limits), np.full((1, draws), 1 / draws))
    nothing = np.zeros((limits, size))
    constraints = [
        (rows(model.slopes[matters], -peaks[owners], None, None), -np.inf, -model.gaps[matters]),
        (rows(nothing, means, -scipy.sparse.eye_array(limits), None), -np.inf, model.room),
    ]
    if space.paces:
        at, paces = map(np.array, zip(*space.paces, strict=True))
        changes = np.eye(size)[at + 1] - np.eye(size)[at]
        now = changes @ point
        constraints.append((rows(changes, None, None, None), -paces - now, paces - now))
    if strengths:
        among = 1.0 * (chosen == np.array(list(strengths))[:, None])
        picked = np.eye(size)[list(strengths)]
        constraints.append((rows(picked, None, None, -among * jumps), 0, 0))
        constraints.append((rows(0 * picked, None, None, among), 1, 1))

    drag = friction * np.abs(model.prices) + LEAST_FRICTION
    drag[list(strengths)] = LEAST_FRICTION
    gap = np.array([np.diff(strengths[at]).max() for at in chosen])
    staying = fixed * np.abs(model.prices[chosen]) * jumps**2 / gap
    unbounded = np.full(limits * draws, np.inf)
    parts = [  # the objective, the lower and the upper bound
        (drag + model.prices, 0, up),
        (drag - model.prices, 0, down),
        (np.zeros(limits * draws), -unbounded, unbounded),
        (np.full(limits, PENALTY), 0, np.inf),
        (staying, 0, 1),
    ]
    objective, lower, upper = np.hstack([np.broadcast_arrays(*part) for part in parts])
    solution = scipy.optimize.milp(
        objective,
        integrality=np.arange(len(objective)) >= len(objective) - len(chosen),
        bounds=scipy.optimize.Bounds(lower, upper),
        constraints=constraints,
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0.01},
    ).x
    if solution is None:
        # Rounding up the strongest of them all keeps to any pace.
        moved = point.copy()
        moved[list(strengths)] = 1
        return Move(moved, float(np.maximum(-model.room, 0).sum()), 0.0)
    moved = (point + solution[:size] - solution[size : 2 * size]).clip(0, 1)
    for coordinate, allowed in strengths.items():
        moved[coordinate] = allowed[np.abs(allowed - moved[coordinate]).argmin()]
    shortfall = solution[2 * size + limits * draws :][:limits].sum()
    return Move(moved, float(shortfall), float(model.prices @ (point - moved)))
