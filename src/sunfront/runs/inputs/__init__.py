"""From a study's `[weather]`, `[pv]` and `[load]` tables to the years that a problem simulates."""

from .build import Inputs, build_inputs
from .downloads.replies import reply_files
from .files import resolve_path
from .input_tables import InputTables, input_files
from .overrides import drop_other_sources

__all__ = ["InputTables", "Inputs", "build_inputs", "drop_other_sources", "input_files", "reply_files", "resolve_path"]
