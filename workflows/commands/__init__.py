"""One module a subcommand, named after it.

A module's docstring is its help. It defines ``add_arguments(parser)`` and ``handle(options)``,
which returns the exit status or None. Every module is imported for ``--help``, so each imports
the numerical stack only inside `handle`. Raise `InputError` to refuse with exit status 2.
"""
