# Workers submitted as Slurm jobs, through dask-jobqueue.
kind: slurm
