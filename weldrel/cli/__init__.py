"""The command line. Commands import what they need when they run, so that `--help` is instant."""

import io
import sys

from weldrel.base.errors import BAD_INPUT, InputError, system_message
from weldrel.base.startup import collect_rarely


def main() -> None:
    collect_rarely()
    from weldrel.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A CP932 or ASCII console cannot show every character, and must not end the run for that.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="weldrel")
    except (InputError, OSError) as error:
        print(system_message(error) if isinstance(error, OSError) else error, file=sys.stderr)
        raise SystemExit(BAD_INPUT) from None
