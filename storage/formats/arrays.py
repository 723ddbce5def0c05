"""The stored form of results: lossless, compressed, and led by a format number.

A series changes little from day to day, and so do its bits when read as integers. Their second
differences are therefore small, and once the bytes are sorted by significance the upper ones
compress to almost nothing. Integer sums wrap around, so every float comes back, NaN included.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

import blosc2
import numpy as np
import orjson
from numpy.typing import NDArray

from storage.errors import require_format

FORMAT = 1
_SHAPE = struct.Struct("<III")
_DIFFERENCES = 2
# Lifts small negative numbers over zero, so that they share their upper bytes with positive ones.
_BIAS = np.uint32(0x80808080)
_NUMBERS = {"codec": blosc2.Codec.LZ4, "clevel": 5, "typesize": 4, "nthreads": 1}
_BYTES = {"codec": blosc2.Codec.ZSTD, "clevel": 1, "typesize": 1, "nthreads": 1}


def encode_series(values: NDArray[np.float32]) -> bytes:
    """Pack an array indexed ``[series, day, column]``. A column is a run or a statistic."""
    bits = values.view("<u4")
    for _ in range(_DIFFERENCES):
        changes = np.empty(bits.shape, dtype="<u4")
        changes[:, 0] = bits[:, 0]
        np.subtract(bits[:, 1:], bits[:, :-1], out=changes[:, 1:])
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
    for body, shape in zip(bodies, shapes, strict=True):
        piece = np.empty(shape, dtype="<u4")
        blosc2.decompress2(body[_SHAPE.size :], dst=piece, nthreads=1)
        bits[:, :, column : column + shape[2]] = piece[wanted]
        column += shape[2]
    bits -= _BIAS
    for _ in range(_DIFFERENCES):
        _accumulate_days(bits)
    return bits.view("<f4")


def _accumulate_days(bits: NDArray[np.uint32]) -> None:
    # `cumsum` takes one number at a time. Whole days at once are faster, unless they are tiny.
    if bits[:, 0].size < 1_000:
        np.cumsum(bits, axis=1, dtype=bits.dtype, out=bits)
    else:
        for day in range(1, bits.shape[1]):
            bits[:, day] += bits[:, day - 1]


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
