"""Multi-objective optimisation over tables of designs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .columns import Column
    from .errors import InputError
    from .optimization import optimize
    from .problem import FunctionProblem

__all__ = ["Column", "FunctionProblem", "InputError", "optimize"]
_HOMES = {"Column": "columns", "FunctionProblem": "problem", "InputError": "errors", "optimize": "optimization"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without the numerical stack."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
