"""The `windopt` command. Each subcommand imports what it needs when it runs, to start quickly."""

import atexit
import gc

from windopt_pymoo.cli import clock  # noqa: F401  (importing it starts the clock)


def main() -> None:
    """Run the command line."""
    # Imports and compiling make millions of lasting objects. Python's collector would go through them again and again,
    # and once more on exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from windopt_pymoo.cli.commands import app

    app(prog_name="windopt")
