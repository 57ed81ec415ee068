"""The Zarr store, on a disk or at s3://."""
