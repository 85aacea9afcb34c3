"""Which code is running. Results of two builds are never mixed."""

import hashlib
from importlib.metadata import version
from pathlib import Path

__version__ = version("sunfront")


def _identify_build() -> str:
    digest = hashlib.sha256()
    for layer in ("models", "moo", "problems"):
        for path in sorted(Path(__file__).parents[1].joinpath(layer).rglob("*.py"), key=lambda path: path.parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:8]}"


_BUILD_ID = _identify_build()


def build_id() -> str:
    """The version, and a digest of the source that computes results: two commits can carry one version."""
    return _BUILD_ID
