# Worker processes on this machine, which start and stop with the run.
kind: local
