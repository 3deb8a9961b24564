"""Expanding a scenario tree in which all nodes of a period branch alike.

A node's value is a sum with one step per period so far. Its period's values are therefore every
sum over the early periods plus every sum over the late ones: two small tables, from which the
nodes are written in order, once, with no other memory.
"""

from hedgeplan_kernels.jit import Floats, lean_kernel


@lean_kernel
def expand(
    early: Floats,
    early_chances: Floats,
    late: Floats,
    late_chances: Floats,
    floor: float,
    values: Floats,
    chances: Floats,
) -> None:
    """Pair each early sum with each late one. A value is at least `floor`.

    Sums are [path, product], `values` [early, late, product] and `chances` [early, late].
    """
    for i in range(len(early)):
        reached, out = early_chances[i], values[i]
        for j in range(len(late)):
            chances[i, j] = reached * late_chances[j]
        if early.shape[1] == 1:  # Known to be contiguous, the loop is vectorised.
            so_far = early[i, 0]
            for j in range(len(late)):
                out.flat[j] = max(so_far + late.flat[j], floor)
        else:
            for j in range(len(late)):
                for p in range(early.shape[1]):
                    out[j, p] = max(early[i, p] + late[j, p], floor)
