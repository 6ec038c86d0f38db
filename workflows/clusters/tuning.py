"""Dask's settings, for the clusters that this package starts itself."""

LOOPBACK = "127.0.0.1"

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": 1,
    "MKL_NUM_THREADS": 1,
    "OPENBLAS_NUM_THREADS": 1,
    "VECLIB_MAXIMUM_THREADS": 1,
    # Dask has glibc hand memory back at once, so each temporary array would be paged in afresh.
    "MALLOC_TRIM_THRESHOLD_": 128 << 20,
    "MALLOC_MMAP_THRESHOLD_": 32 << 20,
}

DASK_SETTINGS = {
    "distributed.nanny.pre-spawn-environ": WORKER_ENVIRONMENT,
    # A worker that is pre-empted says little against the task that it was running, and a task
    # that keeps Python busy for minutes says nothing against its worker.
    "distributed.scheduler.allowed-failures": 4,
    "distributed.scheduler.worker-ttl": None,
    "distributed.admin.tick.limit": "24h",
    # Dask's watch over itself would take a few percent of a small machine.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.work-stealing-interval": "200ms",
    # The locations of a `file` design travel with each task.
    "distributed.admin.large-graph-warning-threshold": "1GB",
}
