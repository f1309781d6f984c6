"""Classic netCDF (CDF-1, 2 and 5), read straight from the offsets in its header.

The netCDF library pads a cut-off file with zeros. Knowing the offsets, this reader refuses one.
The format is in the NetCDF User's Guide, "File Format Specifications".
"""

import itertools
import math
import os
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.errors import DamagedFile
from wrfpost.readers.netcdf.store import Box, Store, Stored, Variable, plain_attribute

_TYPES = dict(enumerate(["i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"], start=1))
_FIRST_READ = 1 << 17
_LARGEST_HEADER = 1 << 26


@dataclass(frozen=True)
class _Placed:
    """A variable and where it starts. A record variable's first dimension is given as zero."""

    variable: Variable
    dimensions: tuple[str, ...]
    begin: int

    @property
    def is_record(self) -> bool:
        return self.variable.shape[:1] == (0,)

    @property
    def size(self) -> int:
        """Its bytes, in one record if it has records."""
        return math.prod(self.variable.shape[self.is_record :]) * self.variable.dtype.itemsize


class _Header:
    """All of a header but the number of records. Raises EOFError if `data` ends before it does."""

    def __init__(self, data: bytes) -> None:
        self.version = data[3]
        self._data, self._width = data, 8 if self.version == 5 else 4
        self._at = self.start = 4 + self._width
        dimensions = [(self._name(), self._number()) for _ in range(self._list())]
        self.attrs = self._attributes()
        self.variables = dict(self._variable(dimensions) for _ in range(self._list()))
        self.source = data[self.start : self._at]
        self._data = b""
        self.names = frozenset(self.variables)
        records = [placed for placed in self.variables.values() if placed.is_record]
        padded = sum(placed.size + -placed.size % 4 for placed in records)
        self.record_size = records[0].size if len(records) == 1 else padded
        ends = [(placed.is_record, placed.begin + placed.size) for placed in self.variables.values()]
        self.fixed_end = max((end for is_record, end in ends if not is_record), default=0)
        self.first_record_end = max((end for is_record, end in ends if is_record), default=0)

    def _take(self, count: int) -> bytes:
        start, self._at = self._at, self._at + count + -count % 4
        if self._at > len(self._data):
            raise EOFError
        return self._data[start : start + count]

    def _number(self, width: int = 0) -> int:
        return int.from_bytes(self._take(width or self._width))

    def _name(self) -> str:
        return self._take(self._number()).decode("utf-8", "replace")

    def _list(self) -> int:
        if self._number(4) not in (0, 10, 11, 12):
            raise LookupError
        return self._number()

    def _attributes(self) -> dict[str, Any]:
        found = {}
        for _ in range(self._list()):
            name, dtype = self._name(), np.dtype(_TYPES[self._number(4)])
            data = self._take(self._number() * dtype.itemsize)
            found[name] = plain_attribute(data if dtype.kind == "S" else np.frombuffer(data, dtype))
        return found

    def _variable(self, dimensions: list[tuple[str, int]]) -> tuple[str, _Placed]:
        name = self._name()
        own = [dimensions[self._number()] for _ in range(self._number())]
        attrs = self._attributes()
        dtype = np.dtype(_TYPES[self._number(4)])
        self._number()  # its stated size, which overflows for large variables
        variable = Variable(tuple(size for _, size in own), dtype, attrs)
        begin = self._number(4 if self.version == 1 else 8)
        return name, _Placed(variable, tuple(axis for axis, _ in own), begin)


# The files of one run have the same header, and parsing it costs as much as reading a frame.
_recent_headers: deque[_Header] = deque(maxlen=8)


class ClassicStore(Store):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._variables: dict[str, Variable] = {}
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        size = os.fstat(self._file.fileno()).st_size
        data = self._file.read(_FIRST_READ)
        known = (
            h for h in tuple(_recent_headers) if h.version == data[3] and data.startswith(h.source, h.start)
        )
        self._header = header = next(known, None) or self._parse(data)
        self._records = int.from_bytes(data[4 : header.start], signed=True)
        if self._records < 0:  # "streaming": the size of the file gives the count
            self._records = max((size - header.first_record_end) // max(header.record_size, 1) + 1, 0)
        last_end = header.first_record_end + (self._records - 1) * header.record_size
        needed = max(header.fixed_end, last_end if self._records else 0)
        if size < needed:
            raise DamagedFile(f"{self.path}: is cut off: it has {size:,} of its {needed:,} bytes.")

    def _parse(self, data: bytes) -> _Header:
        while True:
            try:
                header = _Header(data)
            except EOFError:
                if len(data) < _LARGEST_HEADER and (more := self._file.read(3 * len(data))):
                    data += more
                    continue
                raise DamagedFile(f"{self.path}: is cut off inside its header.") from None
            except LookupError:
                raise DamagedFile(f"{self.path}: its netCDF header is corrupt.") from None
            _recent_headers.append(header)
            return header

    @property
    def names(self) -> frozenset[str]:
        return self._header.names

    def attribute(self, name: str) -> Any:
        return self._header.attrs.get(name)

    def variable(self, name: str) -> Variable:
        if name not in self._variables:
            placed = self._header.variables[name]
            stated = placed.variable
            shape = (self._records, *stated.shape[1:]) if placed.is_record else stated.shape
            self._variables[name] = Variable(shape, stated.dtype, stated.attrs)
        return self._variables[name]

    def text(self, name: str, key: str) -> str | None:
        value = self.variable(name).attrs.get(key)
        return None if value is None else str(value)

    def dimensions(self, name: str) -> tuple[str, ...]:
        return self._header.variables[name].dimensions

    def ends_in_zeros(self, never_zero: frozenset[str]) -> bool:
        held = [self._header.variables[name] for name in never_zero & self.names]
        last = max(held, key=lambda placed: placed.begin, default=None)
        if last is None or last.variable.dtype.kind != "f" or not last.size:
            return False
        value = bytearray(last.variable.dtype.itemsize)
        record = last.is_record * (self._records - 1) * self._header.record_size
        self._read_into(value, last.begin + record + last.size - len(value))
        return not any(value)

    def is_as_wrf_stores(self, name: str) -> bool:
        placed = self._header.variables[name]
        return super().is_as_wrf_stores(name) and placed.is_record and placed.variable.dtype == ">f4"

    def as_stored(self, name: str, row: int, levels: slice) -> Stored:
        rows, *_ = self._box(name, (row, levels))
        offset = self._header.variables[name].begin + rows.start * self._header.record_size
        return Stored(self._file.fileno(), offset)

    def _read_fast(self, name: str, box: Box) -> np.ndarray | None:
        if not box:
            return None
        placed, variable = self._header.variables[name], self.variable(name)
        shape = variable.shape
        strides = [math.prod(shape[axis + 1 :]) * variable.dtype.itemsize for axis in range(len(shape))]
        if placed.is_record:
            strides[0] = self._header.record_size
        # Whole rows are read, and then cut. From `run_axis` on, the wanted values lie end to end.
        wanted = (*box[:-1], slice(0, shape[-1])) if len(box) > 1 else box
        partial = [axis for axis, part in enumerate(wanted) if part != slice(0, shape[axis])]
        run_axis = max([int(placed.is_record), *partial])
        values = np.empty([part.stop - part.start for part in wanted], variable.dtype)
        if values.size:
            runs = values.reshape(math.prod(values.shape[:run_axis]), -1).view(np.uint8)
            starts = [range(part.start, part.stop) for part in wanted[:run_axis]]
            starts += [range(part.start, part.start + 1) for part in wanted[run_axis:]]
            for run, index in zip(runs, itertools.product(*starts), strict=True):
                self._read_into(run, placed.begin + sum(map(int.__mul__, index, strides)))
        return values[..., box[-1]] if len(box) > 1 else values
