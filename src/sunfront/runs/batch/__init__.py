"""Takes a study's cases through their searches, and fills the run folder."""

WORKER_MODULES = (f"{__name__}.warm_start",)
