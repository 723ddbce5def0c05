"""Puts a few ranks of long rows in place, in time linear in their length."""

import numpy as np
from numpy.typing import NDArray

from simulator.compiling import entry_point

VALUES_IN_A_BUCKET = 4
FULLEST_BUCKET = 256
INFINITY_BITS = 0x7F800000


def partition(rows: NDArray[np.float32], ranks: NDArray[np.intp]) -> None:
    """Rearrange each row so that these ranks hold what they would if it were sorted.

    A row with a NaN is sorted in full.
    """
    length = rows.shape[1]
    ends = np.empty(length // VALUES_IN_A_BUCKET + 1, dtype=np.uint32)
    declined = np.zeros(len(rows), dtype=np.bool_)
    _by_buckets(rows.view(np.uint32), ranks, ends, np.empty(length, np.uint32), declined)
    rows[declined] = np.sort(rows[declined])


@entry_point
def _by_buckets(
    rows: NDArray[np.uint32],
    ranks: NDArray[np.intp],
    ends: NDArray[np.uint32],
    copy: NDArray[np.uint32],
    declined: NDArray[np.bool_],
) -> None:
    """Positive floats are in the order of their bits, which also spread skewed values evenly."""
    for number in range(len(rows)):
        row = rows[number]
        lowest = highest = row[0]
        for position in range(len(row)):
            copy[position] = row[position]
            lowest, highest = min(lowest, row[position]), max(highest, row[position])
        declined[number] = highest > INFINITY_BITS
        if declined[number] or lowest == highest:
            continue
        shift = np.uint64(0)
        while (highest - lowest) >> shift >= len(ends):
            shift += np.uint64(1)
        ends[:] = 0
        for value in copy:
            ends[(value - lowest) >> shift] += 1
        before = 0
        for bucket in range(len(ends)):
            ends[bucket], before = before, before + ends[bucket]
        for value in copy:
            row[ends[(value - lowest) >> shift]] = value
            ends[(value - lowest) >> shift] += 1

        for rank in ranks:
            own = np.int64((row[rank] - lowest) >> shift)
            first, end = np.int64(ends[own - 1] if own else 0), np.int64(ends[own])
            if end - first > FULLEST_BUCKET:
                declined[number] = True
                break
            for position in range(first + 1, end):
                value, place = row[position], position
                while place > first and row[place - 1] > value:
                    row[place] = row[place - 1]
                    place -= 1
                row[place] = value
