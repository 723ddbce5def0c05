"""Packs the graph and the wanted series into the kernel's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from simulator.data.dataset import WEEK
from simulator.engine.kernel.assembler import Assembly
from simulator.engine.kernel.tables import (
    NONE,
    TILE,
    Edges,
    Gauge,
    Gauges,
    Indices,
    Mobility,
    Reals,
    indices,
    lanes,
)
from simulator.inputs.mobility import Layer
from simulator.models.equations import Equations
from simulator.models.names import INCIDENCE


class Wanted(NamedTuple):
    """A series for the kernel to read off its state."""

    metric: str
    place: int
    ages: range
    per_head: bool = False


def pack_gauges(
    wanted: Sequence[Wanted], equations: Equations, places: int, days: int, dtype: DTypeLike
) -> Gauges:
    """Readings come in the order of `wanted`, and windows in that of its incidences."""
    rows: list[int] = []
    spans = {}
    for metric in dict.fromkeys(series.metric for series in wanted):
        own = equations.rows_of(metric)
        spans[metric] = (len(rows), len(rows) + len(own))
        rows += own
    table, windows = [], 0
    for reading, (metric, _, ages, per_head) in enumerate(wanted):
        incidence = metric == INCIDENCE
        window = windows if incidence else NONE
        table.append(
            (*spans[metric], ages.start, ages.stop, window, per_head or incidence, reading)
        )
        windows += incidence
    place = indices([series.place for series in wanted])
    order = np.argsort(place, kind="stable")
    return Gauges(
        starts=indices(np.searchsorted(place[order], np.arange(places + 1))),
        gauges=indices(table, columns=len(Gauge))[order],
        rows=indices(rows),
        windows=lanes((windows, WEEK), dtype),
        readings=lanes((days, len(wanted)), dtype),
    )


def pack_mobility(
    layers: Sequence[Layer],
    locations: Sequence[str],
    assembly: Assembly,
    regions: int,
    dtype: DTypeLike,
) -> Mobility:
    model, travellers = assembly.model, len(assembly.travellers)
    age_shares = np.array([layer.age_shares for layer in layers], dtype).reshape(-1, model.ages)
    people_columns, people_ranges = _columns(age_shares, travellers)
    rate_columns, rate_ranges = _columns(age_shares, assembly.regional_drivers)
    even = regions + regions % 2
    leaving = np.array([layer.weights.sum(axis=1) for layer in layers], dtype)
    return Mobility(
        travellers=assembly.travellers,
        locations=indices([locations.index(layer.location) for layer in layers]),
        age_shares=age_shares,
        leaving=leaving.reshape(-1, regions),
        inward=_edges([csr_array(layer.weights.T) for layer in layers], even, dtype),
        outward=_edges([layer.weights for layer in layers], even, dtype),
        people_columns=people_columns,
        people_ranges=people_ranges,
        departing=lanes((people_ranges[-1], even), dtype),
        arriving=lanes((people_ranges[-1], even), dtype),
        rate_columns=rate_columns,
        rate_ranges=rate_ranges,
        rates_here=lanes((rate_ranges[-1], even), dtype),
        rates_away=lanes((rate_ranges[-1], even), dtype),
        visitors=lanes((travellers, model.ages, 2), dtype),
        correction=lanes((len(model.drivers), model.ages), dtype),
    )


def _columns(age_shares: Reals, width: int) -> tuple[Indices, Indices]:
    """`width` columns for each age group that uses a layer, and whole tiles for each layer."""
    columns = np.full(age_shares.shape, NONE, dtype=np.int32)
    ranges = [0]
    for layer, shares in enumerate(age_shares):
        ages = np.flatnonzero(shares)
        columns[layer, ages] = ranges[-1] + width * np.arange(len(ages))
        ranges.append(ranges[-1] + -(-width * len(ages) // TILE) * TILE)
    return columns, indices(ranges)


def _edges(matrices: Sequence[csr_array], size: int, dtype: DTypeLike) -> Edges:
    pairs = size // 2
    keys, sides, values = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
    for layer, matrix in enumerate(matrices):
        entries = matrix.tocoo()
        keys.append((layer * pairs + entries.row.astype(np.intp) // 2) * size + entries.col)
        sides.append(entries.row.astype(np.intp) % 2)
        values.append(entries.data)
    distinct, entry = np.unique(np.concatenate(keys), return_inverse=True)
    weights = np.zeros((2, len(distinct)), dtype)
    weights[np.concatenate(sides), entry] = np.concatenate(values)
    first_keys = (np.arange(len(matrices))[:, None] * pairs + np.arange(pairs + 1)) * size
    starts = np.searchsorted(distinct, first_keys).astype(np.uint32)
    return Edges(starts, (distinct % size).astype(np.uint32), *weights)
