"""Running any tasks, on threads or on a Dask cluster. Nothing here knows of textures."""
