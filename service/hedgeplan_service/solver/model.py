"""Building a sparse linear model, one named block at a time.

A block is an array of column or row numbers in the shape the formulation thinks in. `add`
broadcasts rows, coefficients and columns against each other, so a sum is an axis the rows lack.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hedgeplan_kernels.jit import Flags, Floats, Ints

# Stands in a block where no variable or constraint is needed. Such a variable is 0.
ABSENT = -1


@dataclass(frozen=True)
class Matrices:
    """A model as arrays, with its coefficients by column."""

    cost: Floats
    column_lower: Floats
    column_upper: Floats
    integer: Flags
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    rows: Ints
    values: Floats

    @property
    def columns(self) -> Ints:
        """The column of each coefficient."""
        return np.repeat(np.arange(len(self.cost)), np.diff(self.starts))


class Model:
    """Minimise cost over bounded variables, subject to bounded rows."""

    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self.column_blocks: dict[str, Ints] = {}
        self.row_blocks: dict[str, Ints] = {}
        self._columns: list[list[np.ndarray]] = []
        self._rows: list[list[np.ndarray]] = []
        self._entries: list[list[np.ndarray]] = []
        self._costs: list[list[np.ndarray]] = []

    def variables(
        self,
        name: str,
        shape: tuple[int, ...],
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        where: ArrayLike = True,
        integer: ArrayLike = False,
    ) -> Ints:
        """Add a variable at each place in `shape` that `where` selects."""
        block, chosen = _number(shape, where, self.column_count)
        self._columns.append(_select(chosen, lower, upper, integer))
        self.column_count += int(chosen.sum())
        self.column_blocks[name] = block
        return block

    def constraints(
        self,
        name: str,
        shape: tuple[int, ...],
        *,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        where: ArrayLike = True,
    ) -> Ints:
        """Add an empty row at each place in `shape` that `where` selects."""
        block, chosen = _number(shape, where, self.row_count)
        self._rows.append(_select(chosen, lower, upper))
        self.row_count += int(chosen.sum())
        self.row_blocks[name] = block
        return block

    def add(self, rows: Ints, *terms: tuple[ArrayLike, Ints]) -> None:
        """Add coefficient x variable to `rows`, for each term."""
        for coefficient, columns in terms:
            if columns.max(initial=ABSENT) == ABSENT:
                continue
            present = (rows != ABSENT) & (columns != ABSENT) & np.not_equal(coefficient, 0)
            self._entries.append(_select(present, rows, columns, coefficient))

    def add_cost(self, coefficient: ArrayLike, columns: Ints) -> None:
        """Add coefficient x variable to the objective."""
        present = (columns != ABSENT) & np.not_equal(coefficient, 0)
        self._costs.append(_select(present, columns, coefficient))

    def places(self) -> Ints:
        """[axis, variable]: where each variable stands in its block, for blocks of three axes."""
        places = np.zeros((3, self.column_count + 1), dtype=np.int64)
        for block in self.column_blocks.values():
            places[:, block] = np.indices(block.shape)
        return places[:, :ABSENT]

    def matrices(self) -> Matrices:
        """The model so far. Repeated entries are summed."""
        lower, upper, integer = _join(self._columns, 3)
        row_lower, row_upper = _join(self._rows, 2)
        rows, columns, values = _join(self._entries, 3)
        cost_columns, costs = _join(self._costs, 2)
        height = max(self.row_count, 1)
        places, entry = np.unique(
            columns.astype(int) * height + rows.astype(int), return_inverse=True
        )
        return Matrices(
            cost=_sums(cost_columns.astype(int), costs, self.column_count),
            column_lower=lower,
            column_upper=upper,
            integer=integer.astype(bool),
            row_lower=row_lower,
            row_upper=row_upper,
            starts=np.searchsorted(places, np.arange(self.column_count + 1) * height),
            rows=places % height,
            values=_sums(entry, values, len(places)),
        )


def money_unit(prices: Floats) -> float:
    """A power of 2 near the typical price. Counted in it, costs suit the solver's tolerances."""
    priced = np.abs(prices[np.isfinite(prices) & (prices != 0)])
    return 2.0 ** round(math.log2(np.median(priced))) if len(priced) else 1.0


def _number(shape: tuple[int, ...], where: ArrayLike, first: int) -> tuple[Ints, Flags]:
    chosen = np.broadcast_to(np.asarray(where, dtype=bool), shape)
    block = np.full(shape, ABSENT)
    block[chosen] = first + np.arange(np.count_nonzero(chosen))
    return block, chosen


def _select(chosen: Flags, *arrays: ArrayLike) -> list[np.ndarray]:
    return [np.broadcast_to(array, chosen.shape)[chosen] for array in arrays]


def _join(parts: list[list[np.ndarray]], width: int) -> list[Floats]:
    return [np.concatenate([np.zeros(0), *(part[i] for part in parts)]) for i in range(width)]


def _sums(bins: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(bins, values, count).astype(np.float64)
