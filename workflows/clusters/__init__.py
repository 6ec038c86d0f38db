"""Where tasks run: threads, a Dask cluster of this machine or a batch system, or any client."""
