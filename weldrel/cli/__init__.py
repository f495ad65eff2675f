"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import sys

from weldrel.base.errors import BAD_INPUT, InputError, system_message
from weldrel.base.process import collect_rarely
from weldrel.cli.encoding import readable_streams


def main() -> None:
    """Run one command. Bad input ends it with its message and exit code 2, never with a traceback."""
    collect_rarely()
    from weldrel.cli.commands import app

    with readable_streams():
        try:
            app(prog_name="weldrel")
        except (InputError, OSError) as error:
            print(system_message(error) if isinstance(error, OSError) else error, file=sys.stderr)
            raise SystemExit(BAD_INPUT) from None
