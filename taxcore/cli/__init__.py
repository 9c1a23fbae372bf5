"""The ``taxcore`` command. Results go to stdout; progress, notes and refusals go to stderr."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from taxcore.cli.arguments import parser
from taxcore.cli.shared import say
from taxcore.errors import AssumptionWarning, TaxcoreError
from taxcore.io.text import InputWarning, reason


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0, or 1 for a failure, 2 for bad usage, 130 for Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    args = parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.simplefilter("ignore", AssumptionWarning)  # the summaries name the link
            warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
            args.run(args)
        print(end="", flush=True)
        return 0
    except TaxcoreError as error:
        problems = str(error).split("\n")
    except MemoryError:
        problems = ["out of memory"]
    except OSError as error:
        problems = [f"{error.filename or 'cannot write the output'}: {reason(error)}"]
        if error.filename is None and sys.stdout is sys.__stdout__:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python fails on it again at exit
    except KeyboardInterrupt:
        say("taxcore: interrupted")
        return 130
    for problem in problems:
        say(f"taxcore: error: {problem}")
    return 1
