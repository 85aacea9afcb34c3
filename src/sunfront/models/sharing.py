"""Equal series are held once. Options and years mostly share their load, their sun and their prices."""

import zlib
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

Value = TypeVar("Value")

_FEWEST_BYTES = 4096
_IN_USE: "WeakValueDictionary[tuple[Any, ...], Any]" = WeakValueDictionary()


def one_copy(series: Any, role: str = "") -> Any:
    """An equal array that is in use already in the same `role`, if there is one. Nobody may change it afterwards."""
    if not (isinstance(series, np.ndarray) and series.flags.c_contiguous and series.nbytes >= _FEWEST_BYTES):
        return series
    key = role, series.dtype, series.shape, series.flags.writeable, zlib.crc32(series.data)
    known = _IN_USE.setdefault(key, series)
    return known if known is series or np.array_equal(known.view(np.uint8), series.view(np.uint8)) else series


def one_copy_of_each(fields: Value, *borrowed: Any) -> Value:
    """A named tuple with `one_copy` of each array in it. Two fields are one object only if they were before.

    Arrays that are `borrowed` are shared with nobody, as their owner may change them.
    """
    named: Any = fields
    copies = {id(each): each for each in borrowed}
    for name, value in named._asdict().items():
        if id(value) not in copies:
            copies[id(value)] = one_copy_of_each(value) if hasattr(value, "_asdict") else one_copy(value, name)
    return named._make(copies[id(value)] for value in named)
