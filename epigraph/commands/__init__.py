"""The subcommands of `epigraph`.

Each imports what is heavy inside its function, so that `epigraph --help` stays quick.
"""
