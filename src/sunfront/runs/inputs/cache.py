"""Work that the cases of a study share is done once in a process, within a fixed amount of memory."""

from collections import OrderedDict
from collections.abc import Callable
from functools import wraps
from threading import RLock
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_BUDGET_BYTES = 400e6
_kept: OrderedDict[str, tuple[Any, int]] = OrderedDict()
_lock = RLock()


def shared(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Keep `function`'s results, dropping the least recently used. Each argument's repr must tell it apart."""

    @wraps(function)
    def recall(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        key = repr((function, arguments, keywords))
        with _lock:
            if key not in _kept:
                result = function(*arguments, **keywords)
                _kept[key] = result, len(key) + _array_bytes(result, {})
                while len(_kept) > 1 and sum(size for _, size in _kept.values()) > _BUDGET_BYTES:
                    _kept.popitem(last=False)
            _kept.move_to_end(key)
            return _kept[key][0]

    return recall


def _array_bytes(value: Any, seen: dict[int, Any]) -> int:
    if id(value) in seen:
        return 0
    seen[id(value)] = value
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        return value.nbytes
    if isinstance(value, pd.DataFrame):
        return int(value.memory_usage().sum())
    if not isinstance(value, list | tuple):
        value = (value if isinstance(value, dict) else getattr(value, "__dict__", {})).values()
    return sum(_array_bytes(part, seen) for part in value)
