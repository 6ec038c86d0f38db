# Workers submitted as Grid Engine jobs, through dask-jobqueue.
kind: sge
