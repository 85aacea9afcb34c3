"""The `sunfront` command."""

from .options import app, main

__all__ = ["app", "main"]
