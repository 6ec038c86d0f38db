"""The statistics: arrays in, arrays out. Nothing here knows of Dask, Hydra, Zarr or files."""
