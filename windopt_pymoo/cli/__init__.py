"""The `windopt` command. Each subcommand imports what it needs when it runs, to start quickly."""

import time

STARTED = time.monotonic()
"""When the command began. Time limits count from here."""


def main() -> None:
    """Run the command line."""
    from windopt_pymoo.cli.commands import app

    app(prog_name="windopt")
