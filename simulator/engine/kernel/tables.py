"""What the kernel is given: a model, a graph and a policy as plain arrays.

Arrays of lanes have one more axis than their comments say, the last, with one run in each lane.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

LANES = 16
"""Runs are always computed in blocks of this many, with run n in lane n mod LANES."""

STAGES = 6
MOST_STEPS = 2000
"""The solver gives up on a half day after so many."""

TILE = 3
"""The columns that a product with the graph's edges takes at a time."""

NONE = -1

Indices = NDArray[np.int32]
Reals = NDArray[np.floating[Any]]


class Operation(IntEnum):
    MULTIPLY_ADD = 0
    SUM = 1
    SHARE = 2
    CLIP = 3
    MIX = 4
    COS = 5
    DIVIDE = 6
    ABS = 7
    EXP = 8
    FLOOR = 9
    LOG = 10
    POWER = 11
    SQRT = 12
    STEP = 13


class Failure(IntEnum):
    NO_FAILURE = 0
    NEGATIVE_RATE = 1
    TRAVEL_SHARE = 2
    NOT_CONVERGING = 3
    NOT_FINITE = 4


class Model(NamedTuple):
    """A model as a program for a register machine, and as sums of what drives its flows.

    A value that differs by age takes consecutive registers, and is read with a stride of 1; any
    other with a stride of 0. The first registers hold the people, ``[compartment, age]``, with
    the living as one more compartment.

    Each flow is a *driver* times a factor that is fixed for the run. All flows that leave a
    compartment at fixed rates share one driver, its people; any other flow is its own. The solver
    integrates the drivers, of which there are fewer.
    """

    ages: int
    compartments: int
    living: int
    """The first so many compartments are alive."""
    program: Indices
    """Rows of operation, count, result, and three operands, each as register and stride."""
    time_instructions: int
    """The program begins with what depends on time alone, ..."""
    rate_instructions: int
    """... goes on up to here with the rates, and ends with the shares that travel."""
    clock_register: int
    """``time``, followed by ``day``."""
    timed_registers: int
    """So many, from the clock on, hold what the rest of the program reads of its first part."""
    contact_register: int
    start_register: int
    """The people at the start of the solver's step."""
    integral_register: int
    """``[driver, age]``: the drivers integrated over some time."""
    drivers: Indices
    """Rows of `Driver`."""
    stage_sums: Indices
    """Rows of `Sum` that give the people whom rates and drivers read, from a step's start."""
    state_sums: Indices
    """Those that book all flows in a region's state."""
    homecoming_sums: Indices
    """Those that book the travellers' flows whose rate depends on the region."""


class Driver(IntEnum):
    """The columns of `Model.drivers`."""

    SOURCE = 0
    RATE = 1
    """`NONE` where the driver is the source's people themselves."""
    RATE_STRIDE = 2
    OUTFLOW = 3
    """The factor that turns it into people moved."""
    TRAVELLER = 4
    """The source's position among the compartments that travel."""
    REGIONAL = 5
    """Its position among the travellers' drivers whose rate depends on the region."""


class Sum(IntEnum):
    """``result = base + factor * integral + other factor * other integral``, for each age."""

    RESULT = 0
    BASE = 1
    FACTOR = 2
    INTEGRAL = 3
    OTHER_FACTOR = 4
    OTHER_INTEGRAL = 5


class Solver(NamedTuple):
    """Settings and working memory for one region at a time."""

    daily: bool
    tolerance: float
    registers: Reals
    history: Reals
    """``[driver, age, stage]``, without the last stage."""
    accepted: Reals
    """``[driver, age]``: the integrals summed over several steps."""
    timed: Reals
    """``[half day, stage, timed register]`` for a step that spans the half day."""


class Edges(NamedTuple):
    """Sparse matrices, one for each layer, with two rows sharing each list of columns."""

    starts: NDArray[np.uint32]
    """``[layer, pair of rows]``, and the end."""
    columns: NDArray[np.uint32]
    """Unsigned, like `starts`, which spares the hot loop Numba's test for negative indices."""
    even_weights: Reals
    odd_weights: Reals
    """For each column, the weights in the two rows; not lanes."""


class Mobility(NamedTuple):
    travellers: Indices
    """For each compartment that travels: its register, and its share's register and stride."""
    locations: Indices
    age_shares: Reals
    """``[layer, age]``; not lanes."""
    leaving: Reals
    """``[layer, region]``: the sum of the edges' weights; not lanes."""
    inward: Edges
    outward: Edges
    people_columns: Indices
    """``[layer, age]``: the first of its columns, one for each compartment that travels."""
    people_ranges: Indices
    departing: Reals
    """``[column, region]``: the people who leave, for an edge of weight 1."""
    arriving: Reals
    rate_columns: Indices
    """``[layer, age]``: the first of its columns, one for each regional driver."""
    rate_ranges: Indices
    rates_here: Reals
    rates_away: Reals
    """``[column, region]``: the rates at the destinations, summed with the edges' weights."""
    visitors: Reals
    """``[traveller, age, arrived or net gain]``, for the region in hand."""
    correction: Reals
    """``[driver, age]``, for the region in hand."""


class Contacts(NamedTuple):
    avoidable: Reals
    """``[age, age, location]``: baseline less minimum; not lanes."""
    minimum: Reals
    """``[age, age]``; not lanes."""
    age_class: Indices
    profile: Indices
    reductions: Reals
    """``[profile, age class, location, level]``"""
    holidays: NDArray[np.bool_]
    school: int
    floors: Reals
    """``[trigger, age class, location, level]``"""
    thresholds: Reals
    durations: Reals
    days_left: Reals
    """``[region, trigger]``"""
    activations: Reals
    """``[trigger]``"""
    openness: Reals
    """``[region, age class, location]``: the share of avoidable contacts that take place."""


class Gauge(IntEnum):
    """The columns of `Gauges.gauges`."""

    FIRST_ROW = 0
    END_ROW = 1
    FIRST_AGE = 2
    END_AGE = 3
    WINDOW = 4
    PER_HEAD = 5
    READING = 6


class Gauges(NamedTuple):
    """Sums over a place's state that are read every midnight."""

    starts: Indices
    """Each place's first gauge, and the end."""
    gauges: Indices
    rows: Indices
    windows: Reals
    """``[window, day mod 7]``"""
    readings: Reals
    """``[day, reading]``; a single day is overwritten."""


class Country(NamedTuple):
    regions: int
    state: Reals
    """``[place, row, age]``. The places are the regions, their parents and the whole country; the
    rows are the compartments and then the counters."""
    population: Reals
    """``[region, age]``; not lanes."""
    pool: Indices
    """For each place but the last, the one that it is added to."""
    failure: Indices
    """`Failure`, day, region and lane."""


def lanes(shape: tuple[int, ...], dtype: DTypeLike) -> Reals:
    """Zeros, aligned so that no row straddles two cache lines."""
    size = int(np.prod(shape)) * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    skip = -memory.ctypes.data % 64
    return memory[skip : skip + size].view(dtype).reshape(*shape, LANES)


def indices(rows: Any, columns: int | None = None) -> Indices:
    table = np.array(rows, dtype=np.int32)
    return table if columns is None else table.reshape(-1, columns)
