"""Dispersal to the four or eight neighbouring cells (Bjørnstad & Bascompte 2001 eqs 1-2)."""

from functools import lru_cache

import numpy as np

from fielddata.engine.arrays import Array
from fielddata.engine.compiling import kernel

_STEPS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)])
NOWHERE = -1


@lru_cache(maxsize=8)
def border(rows: int, columns: int, neighbours: int, edges: str) -> Array:
    """One row for each cell on the edge: its index, then those of the cells from which it gets dispersers.

    Beyond an absorbing edge there is ``NOWHERE``. At a reflecting edge, those that would leave stay in their cell.
    """
    on_edge = np.ones((rows, columns), bool)
    on_edge[1:-1, 1:-1] = False
    y, x = (index[:, None] for index in np.nonzero(on_edge))
    to_y, to_x = y + _STEPS[:neighbours, 0], x + _STEPS[:neighbours, 1]
    own, sources = y * columns + x, to_y % rows * columns + to_x % columns
    if edges != "periodic":
        inside = (to_y == to_y % rows) & (to_x == to_x % columns)
        sources = np.where(inside, sources, own if edges == "reflecting" else NOWHERE)
    return np.hstack([own, sources])


@kernel
def disperse(field: Array, rate: float, columns: int, edge: Array, out: Array) -> None:
    """Move the fraction ``rate`` of each cell to its neighbours in equal shares.

    The rows are run through as one long vector, and the cells on the edge are then put right from their table.
    """
    neighbours = edge.shape[1] - 1
    stay, share = 1 - rate, rate / neighbours
    one, down = np.uint64(1), np.uint64(columns)  # unsigned indices need no test for wrapping, so the loops vectorise
    first, count = down + one, len(field) - 2 * columns - 2
    if neighbours == 4:
        for k in range(count):
            i = first + np.uint64(k)
            out[i] = stay * field[i] + share * ((field[i - one] + field[i + one]) + (field[i - down] + field[i + down]))
    else:
        for k in range(count):
            i = first + np.uint64(k)
            sides = (field[i - one] + field[i + one]) + (field[i - down] + field[i + down])
            corners = (field[i - down - one] + field[i - down + one]) + (field[i + down - one] + field[i + down + one])
            out[i] = stay * field[i] + share * (sides + corners)
    for row in range(len(edge)):
        arriving = 0.0
        for k in range(1, neighbours + 1):
            if edge[row, k] != NOWHERE:
                arriving += field[np.uint64(edge[row, k])]
        i = np.uint64(edge[row, 0])
        out[i] = stay * field[i] + share * arriving
