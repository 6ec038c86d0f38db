# Workers submitted as PBS jobs, through dask-jobqueue.
kind: pbs
