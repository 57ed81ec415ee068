"""From a job to a plan to Dask tasks; tiling; the Zarr store; image and material files."""
