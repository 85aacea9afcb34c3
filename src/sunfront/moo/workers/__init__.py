"""Where work runs: in this process, on local worker processes, or on a Dask cluster."""
