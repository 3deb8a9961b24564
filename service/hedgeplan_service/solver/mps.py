"""A model as text that other solvers read."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.solver.highs import load
from hedgeplan_service.solver.model import ABSENT, Model


def to_mps(model: Model, offset: float, squares: tuple[Ints, Floats] | None = None) -> str:
    """Free MPS. A name is its block's and its place there, from 1, so it holds no user's text.

    `squares` are variables whose squares, times their weights, are added to the objective.
    """
    highs, columns = load(model.matrices(), offset=offset), _names(model.column_blocks)
    for index, name in columns.items():
        highs.passColName(index, name)
    for index, name in _names(model.row_blocks).items():
        highs.passRowName(index, name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hedgeplan.mps")
        highs.writeModel(str(path))
        text = path.read_text()
    if squares is None:
        return text
    pairs = zip(squares[0].tolist(), squares[1].tolist(), strict=True)
    lines = "".join(f"    {columns[i]}  {columns[i]}  {2 * weight!r}\n" for i, weight in pairs)
    return text.replace("ENDATA", f"QUADOBJ\n{lines}ENDATA")


def _names(blocks: Mapping[str, Ints]) -> dict[int, str]:
    return {
        index: "_".join([name, *map(str, place)])
        for name, block in blocks.items()
        for index, place in zip(
            block[block != ABSENT].tolist(),
            (np.argwhere(block != ABSENT) + 1).tolist(),
            strict=True,
        )
    }
