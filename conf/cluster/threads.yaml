# Threads of this process: no start-up, and easy to debug.
kind: threads
