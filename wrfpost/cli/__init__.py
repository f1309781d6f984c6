"""The command line. Each command is a thin call of a public function, imported only when it runs."""

import io
import os
import sys
import warnings
from importlib import import_module
from typing import Any

from wrfpost.cli.app import app
from wrfpost.core.errors import WrfpostError, WrfpostWarning

# Each module adds its commands to the app, and they are listed in this order.
_MODULES = ("study", "layout", "case", "flowcases", "emulator", "validate", "resource", "spacing")
for _module in _MODULES:
    import_module(f"wrfpost.cli.{_module}")


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    origin = "" if issubclass(category, WrfpostWarning) else f"{category.__name__}: "
    print(f"warning: {origin}{message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with 0 on success, and with 2 and one message on bad input."""
    # wrfpost does its own threading. A pool of BLAS threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # batch jobs often have an ASCII locale
    with warnings.catch_warnings():
        warnings.simplefilter("always", WrfpostWarning)
        warnings.showwarning = _show_warning
        try:
            app(args=arguments, prog_name="wrfpost")
        except WrfpostError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        except OSError as error:
            print(f"error: {error.filename or 'a file'}: {error.strerror or error}.", file=sys.stderr)
            sys.exit(2)
