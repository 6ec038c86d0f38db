"""From a config to a finished store, and the command line that drives it.

Data makes one trip: `config` composes the settings, `studies` expands them into cells, `planning`
finds the work that the store lacks, `scheduling` feeds it as `tasks` to one of the `clusters`,
`aggregation` seals the store, and `results` opens it. `running` ties these together.
"""
