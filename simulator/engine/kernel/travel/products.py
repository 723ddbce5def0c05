"""Products of the graph's sparse matrices with columns of lanes.

Two rows form their sums together, so that one load serves both. Their columns are sorted by which
of the two have an edge there, so nothing is multiplied by 0.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simulator.engine.kernel.frame import Frame
from simulator.engine.kernel.program import Program
from simulator.engine.kernel.tables import LANES, Reals
from simulator.engine.machine.functions import Rows
from simulator.engine.machine.loading import has_wide_registers
from simulator.engine.machine.values import INDEX, POINTER, Type, multiply_add

PATTERNS = ((0,), (1,), (0, 1))
"""The members of a pair that have an edge in some column."""
CANDIDATES = 512
"""The consecutive rows among which pairs are formed."""
PARAMETERS = (INDEX, INDEX, POINTER, POINTER)


def row_length(program: Program, outward: bool) -> int:
    """A region's columns: people go inward to their destination, and rates come back."""
    columns = program.regional_drivers if outward else program.travels
    return len(columns) * sum(program.travelling_ages)


def multiply(program: Program, frame: Frame, outward: bool) -> set[int]:
    """Writes the calls, and gives the widths of the tiles that they need."""
    tables = ("rates_here", "rates_away") if outward else ("departing", "arriving")
    values, products = (frame.rows(f"mobility.{table}") for table in tables)
    stride, layers = row_length(program, outward), len(program.travelling_ages)
    # As many columns as leave all their sums in registers.
    widest = (10 if has_wide_registers() else 3) * 32 // frame.real.bits
    widths, first = set(), 0
    for layer, ages in enumerate(program.travelling_ages):
        columns = stride * ages // sum(program.travelling_ages)
        tiles = -(-columns // widest)
        for tile in range(tiles):
            width, matrix = (columns + tile) // tiles, outward * layers + layer
            frame.do(f"multiply_{width}", matrix, stride, values.at(first), products.at(first))
            widths.add(width)
            first += width
    return widths


def write_product(frame: Frame, width: int) -> None:
    matrix, stride = frame.more[:2]
    values, products = (
        Rows(frame, frame.more[2], Type("i8")),
        Rows(frame, frame.more[3], frame.real),
    )
    pairs, edges = frame.number("mobility.pairs"), frame.rows("mobility.edges")
    for pair in frame.range(matrix * pairs, (matrix + 1) * pairs):
        starts = frame.rows("mobility.starts").at(pair * len(PATTERNS))
        sums = [[frame.variable(frame.real, 0) for _ in range(width)] for _ in range(2)]
        for pattern, members in enumerate(PATTERNS):
            for position in frame.range(starts[pattern], starts[pattern + 1], 1 + len(members)):
                entry = edges.at(position)
                offset = Rows(frame, entry.pointer, Type(f"i{frame.real.bits}"))[0]
                row = Rows(frame, values.at(offset).pointer, frame.real)
                weights = [entry[1 + n].to(frame.real) for n in range(len(members))]
                for column in range(width):
                    value = row[column]
                    for member, weight in zip(members, weights, strict=True):
                        total = sums[member][column]
                        total.value = multiply_add(value, weight, total.value)
        for member, own in enumerate(sums):
            row = products.at(frame.rows("mobility.rows")[2 * pair + member] * stride)
            for column, total in enumerate(own):
                row[column] = total.value


def pack_edges(
    matrices: Sequence[tuple[csr_array, int]], regions: int, real: np.dtype
) -> tuple[int, NDArray[np.intp], NDArray[np.intp], Reals]:
    """The fields of `Mobility` from `pairs` on. Each matrix comes with its `row_length`."""
    pairs = -(-regions // 2)
    rows = np.full((len(matrices), 2 * pairs), regions)
    lengths, streams = [np.zeros(1, np.intp)], [np.zeros(0, real)]
    for order, (matrix, stride) in zip(rows, matrices, strict=True):
        order[:regions] = _alike_in_pairs(matrix)
        padded = matrix.copy()
        padded.resize(regions + 1, regions)
        # The two weights of a column travel as one complex number.
        both = csr_array(padded[order[0::2]] + 1j * padded[order[1::2]]).sorted_indices().tocoo()
        pattern = (both.data.real != 0) + 2 * (both.data.imag != 0) - 1
        lists = both.row.astype(np.intp) * len(PATTERNS) + pattern
        by_list = np.argsort(lists, kind="stable")
        offsets = both.col.astype(f"i{real.itemsize}") * (stride * LANES * real.itemsize)
        cells = np.stack(
            [offsets.view(real), *(w.astype(real) for w in (both.data.real, both.data.imag))],
            axis=1,
        )
        used = np.stack([pattern >= 0, pattern != 1, pattern != 0], axis=1)
        streams.append(cells[by_list][used[by_list]])
        lengths.append(
            np.bincount(lists, 2 + (pattern == 2), pairs * len(PATTERNS)).astype(np.intp)
        )
    return pairs, rows, np.concatenate(lengths).cumsum(), np.concatenate(streams)


def _alike_in_pairs(matrix: csr_array) -> list[int]:
    """Each row is followed by the one that has most columns in common with it, of those left."""
    order = []
    for first in range(0, matrix.shape[0], CANDIDATES):
        pattern = (matrix[first : first + CANDIDATES] != 0).astype(np.float32).toarray()
        pattern = pattern[:, pattern.any(axis=0)]
        common, sizes = pattern @ pattern.T, pattern.sum(axis=1)
        likeness, row = common / (sizes[:, None] + sizes - common + 1), 0
        for _ in sizes:
            order.append(first + row)
            likeness[:, row] = -1
            row = int(likeness[row].argmax())
    return order
