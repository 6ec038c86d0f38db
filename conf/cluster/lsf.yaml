# Workers submitted as LSF jobs, through dask-jobqueue.
kind: lsf
