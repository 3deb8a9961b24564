"""Adding weighted squares to a mixed-integer objective, which HiGHS cannot do itself."""

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.solver.cutting_planes import Evaluation, minimise
from hedgeplan_service.solver.highs import Solution, Solver
from hedgeplan_service.solver.limits import Limits
from hedgeplan_service.solver.model import Model


def solve_with_squares(
    model: Model, roots: Ints, weights: Floats, limits: Limits
) -> tuple[Solver, Solution | None]:
    """Each square gets a variable, held above the parabola by tangents added as they are needed."""
    # The total weight is kept inside, so that tangents are in money like the other rows.
    scale = max(float(weights.sum()), 1e-300)
    squares = model.variables("square", roots.shape)
    model.add_cost(weights / scale, squares)
    solver = Solver(model.matrices())

    def evaluate(point: Floats) -> Evaluation[None]:
        root = point[roots]
        linear = solver.parts.cost @ point[:-1] - weights @ point[squares] / scale
        coefficients = np.column_stack([np.ones(len(root)), -2 * scale * root])
        objective = float(linear + weights @ root**2)
        return Evaluation(
            objective, np.column_stack([squares, roots]), coefficients, -scale * root**2, None
        )

    found = minimise(solver, evaluate, limits)
    return solver, found.solution if found else None
