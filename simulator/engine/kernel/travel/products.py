"""Products of the graph's sparse matrices with columns of lanes.

A few rows form their sums together, so that one load serves several. Their columns are sorted by
which of the rows have an edge there, so nothing is multiplied by 0.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from simulator.arrays import Array
from simulator.engine.kernel.frame import Frame
from simulator.engine.kernel.program import Program
from simulator.engine.machine.functions import Rows
from simulator.engine.machine.loading import has_wide_registers
from simulator.engine.machine.values import INDEX, POINTER, multiply_add

MEMBERS = 2
"""The same on every processor, since it sets the order in which terms are added."""
PATTERNS = 2**MEMBERS - 1
PARAMETERS = (INDEX, INDEX, POINTER, POINTER)


def widest_tile(bits: int) -> int:
    """As many columns as leave all their sums in registers."""
    return (10 if has_wide_registers() else 3) * 32 // bits


def multiply(program: Program, frame: Frame, outward: bool) -> set[int]:
    """Writes the calls, and gives the widths of the tiles that they need."""
    tables = ("rates_here", "rates_away") if outward else ("departing", "arriving")
    values, products = (frame.rows(f"mobility.{table}") for table in tables)
    columns = len(program.regional_drivers if outward else program.travels)
    stride, layers = columns * sum(program.travelling_ages), len(program.travelling_ages)
    widths, first = set(), 0
    for layer, ages in enumerate(program.travelling_ages):
        tiles = -(-ages * columns // widest_tile(frame.real.bits))
        for tile in range(tiles):
            width = (ages * columns + tile) // tiles
            matrix = outward * layers + layer
            frame.do(f"multiply_{width}", matrix, stride, values.at(first), products.at(first))
            widths.add(width)
            first += width
    return widths


def write_product(frame: Frame, width: int) -> None:
    matrix, stride = frame.more[:2]
    values, products = (Rows(frame, pointer, frame.real) for pointer in frame.more[2:])
    groups, weights = frame.number("mobility.groups"), frame.rows("mobility.weights")
    position = frame.variable(INDEX, frame.rows("mobility.weight_starts")[matrix])
    for group in frame.range(matrix * groups, (matrix + 1) * groups):
        starts = frame.rows("mobility.starts").at(group * PATTERNS)
        sums = [[frame.variable(frame.real, 0) for _ in range(width)] for _ in range(MEMBERS)]
        for pattern in range(PATTERNS):
            members = [member for member in range(MEMBERS) if (pattern + 1) >> member & 1]
            for entry in frame.range(starts[pattern], starts[pattern + 1]):
                row = values.at(frame.rows("mobility.columns")[entry] * stride)
                own = [weights[position.value + n].to(frame.real) for n in range(len(members))]
                position.value += len(members)
                for column in range(width):
                    value = row[column]
                    for member, weight in zip(members, own, strict=True):
                        total = sums[member][column]
                        total.value = multiply_add(value, weight, total.value)
        for member in range(MEMBERS):
            row = products.at(frame.rows("mobility.rows")[group * MEMBERS + member] * stride)
            for column in range(width):
                row[column] = sums[member][column].value


def pack_edges(
    matrices: Sequence[csr_array], regions: int
) -> tuple[int, NDArray[np.intp], NDArray[np.intp], NDArray[np.intp], NDArray[np.intp], Array]:
    """The fields of `Mobility` from `groups` on."""
    groups = -(-regions // MEMBERS)
    rows = np.tile(np.minimum(np.arange(groups * MEMBERS), regions), (len(matrices), 1))
    none = np.zeros(0, np.intp)
    keys, members, weights = [none], [none], [np.zeros(0)]
    for number, matrix in enumerate(matrices):
        entries = matrix.tocoo()
        present = entries.data != 0
        group, member = np.divmod(entries.row[present].astype(np.intp), MEMBERS)
        keys.append((number * groups + group) * regions + entries.col[present])
        members.append(member)
        weights.append(entries.data[present])
    member = np.concatenate(members)
    distinct, entry = np.unique(np.concatenate(keys), return_inverse=True)
    group, column = np.divmod(distinct, regions)
    lists = group * PATTERNS + np.bincount(entry, 2**member).astype(np.intp) - 1
    order = np.argsort(lists, kind="stable")
    starts = np.searchsorted(lists[order], np.arange(len(matrices) * groups * PATTERNS + 1))
    by_use = np.argsort((lists[entry] * regions + column[entry]) * MEMBERS + member)
    weight_starts = np.cumsum([len(own) for own in weights])
    return groups, rows, starts, weight_starts, column[order], np.concatenate(weights)[by_use]
