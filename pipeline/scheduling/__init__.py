"""Running steps: on threads, or streamed through a Dask cluster."""
