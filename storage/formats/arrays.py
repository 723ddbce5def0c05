"""The stored form of results: lossless, compressed, and led by a format number.

A series changes little from day to day, and so do its bits when read as integers. Their second
differences are therefore small, and once the bytes are sorted by significance the upper ones
compress to almost nothing. Integer sums wrap around, so every float comes back, NaN included.
"""

import struct
from collections.abc import Mapping, Sequence
from itertools import groupby, islice
from math import prod
from operator import itemgetter
from typing import Any

import blosc2
import numpy as np
import orjson
from numpy.typing import NDArray

from storage.errors import require_format

FORMAT = 1
_SHAPE = struct.Struct("<III")
_DIFFERENCES = 2
_CACHED_VALUES = 500_000
# Lifts small negative numbers over zero, so that they share their upper bytes with positive ones.
_BIAS = np.uint32(0x80808080)
_NUMBERS = {"codec": blosc2.Codec.LZ4, "clevel": 5, "typesize": 4, "nthreads": 1}
_BYTES = {"codec": blosc2.Codec.ZSTD, "clevel": 1, "typesize": 1, "nthreads": 1}


def encode_series(values: NDArray[np.float32]) -> bytes:
    """Pack an array indexed ``[series, day, column]``. A column is a run or a statistic."""
    bits, day = np.ascontiguousarray(values).view("<u4"), values.shape[2]
    for _ in range(_DIFFERENCES):
        changes = np.empty_like(bits)
        # As one long row, which is much faster. Each series' first day is then put right.
        np.subtract(bits.ravel()[day:], bits.ravel()[:-day], out=changes.ravel()[day:])
        changes[:, 0] = bits[:, 0]
        bits = changes
    bits += _BIAS
    return b"".join([bytes([FORMAT]), _SHAPE.pack(*bits.shape), blosc2.compress2(bits, **_NUMBERS)])


def decode_series(
    pieces: Sequence[bytes | memoryview], rows: Sequence[int] | None = None
) -> NDArray[np.float32]:
    """Unpack arrays and join their columns, keeping only the series `rows` if given."""
    bodies = [_body(piece) for piece in pieces]
    shapes = [_SHAPE.unpack_from(body) for body in bodies]
    series, days, _ = shapes[0]
    wanted = slice(None) if rows is None else np.asarray(rows)
    columns = sum(width for _, _, width in shapes)
    bits = np.empty((series if rows is None else len(rows), days, columns), dtype="<u4")
    column = 0
    for shape, alike in groupby(zip(shapes, bodies, strict=True), key=itemgetter(0)):
        # A few at a time stay in the processor's cache, and fill longer stretches of each row.
        at_once = max(1, _CACHED_VALUES // prod(shape))
        while batch := [body for _, body in islice(alike, at_once)]:
            unpacked = np.empty((len(batch), *shape), dtype="<u4")
            for body, piece in zip(batch, unpacked, strict=True):
                blosc2.decompress2(body[_SHAPE.size :], dst=piece, nthreads=1)
            # NumPy copies a piece's row fastest as one element.
            row, stop = np.dtype((np.void, 4 * shape[2])), column + len(batch) * shape[2]
            source = unpacked[:, wanted].view(row)[..., 0]
            bits[:, :, column:stop].view(row)[:] = source.transpose(1, 2, 0)
            column = stop
    _undo_differences(bits)
    return bits.view("<f4")


def _undo_differences(bits: NDArray[np.uint32]) -> None:
    # `cumsum` takes one number at a time. Whole days at once are faster, unless they are tiny.
    if bits[:, 0].size < 1_000:
        bits -= _BIAS
        for _ in range(_DIFFERENCES):
            np.cumsum(bits, axis=1, dtype=bits.dtype, out=bits)
        return
    slope, level = np.zeros_like(bits[:, 0]), np.zeros_like(bits[:, 0])
    for day in range(bits.shape[1]):
        slope += bits[:, day]
        slope -= _BIAS
        level += slope
        bits[:, day] = level


def encode_bytes(content: bytes | memoryview) -> bytes:
    return b"".join([bytes([FORMAT]), blosc2.compress2(content, **_BYTES)])


def decode_bytes(data: bytes) -> bytes:
    return bytes(blosc2.decompress2(_body(data), nthreads=1))


def encode_document(document: object) -> bytes:
    return encode_bytes(orjson.dumps(document))


def decode_document(data: bytes) -> Any:
    return orjson.loads(decode_bytes(data))


def encode_columns(columns: Mapping[str, NDArray[np.float64]]) -> bytes:
    """Pack named numbers, one for each run."""
    table = np.array(list(columns.values()), dtype="<f8")
    return encode_bytes(orjson.dumps(list(columns)) + b"\n" + table.tobytes())


def decode_columns(pieces: Sequence[bytes]) -> dict[str, NDArray[np.float64]]:
    """Unpack named numbers and join their runs."""
    parts = [decode_bytes(piece).partition(b"\n") for piece in pieces]
    names = orjson.loads(parts[0][0]) if parts else []
    if not names:
        return {}
    tables = [np.frombuffer(table, dtype="<f8").reshape(len(names), -1) for _, _, table in parts]
    return dict(zip(names, np.hstack(tables), strict=True))


def _body(data: bytes | memoryview) -> memoryview:
    require_format("a stored array", data[0], FORMAT)
    return memoryview(data)[1:]
