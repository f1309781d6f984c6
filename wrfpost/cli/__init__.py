"""The command line. Each command is a thin call of a public function, imported only when it runs."""

import contextlib
import io
import sys
import warnings
from importlib import import_module
from typing import Any

from wrfpost.cli.app import app
from wrfpost.cli.help import Commands, equip
from wrfpost.core.errors import WrfpostError, WrfpostWarning
from wrfpost.core.host import Stopped, command_line
from wrfpost.core.stray_bytes import stray_bytes_explained

# Each module adds its commands to the app. `cli.help` sorts them into groups.
_MODULES = (
    "study",
    "plot",
    "files",
    "layout",
    "case",
    "check",
    "patch",
    "flowcases",
    "emulator",
    "validate",
    "resource",
    "spacing",
)
for _module in _MODULES:
    import_module(f"wrfpost.cli.{_module}")
equip(app)
app.info.cls = Commands


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    origin = "" if issubclass(category, WrfpostWarning) else f"{category.__name__}: "
    print(f"warning: {origin}{message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: with 0 on success, 2 and one message on bad input, and 130 on Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # batch jobs often have an ASCII locale
    with command_line(), warnings.catch_warnings():
        warnings.simplefilter("always", WrfpostWarning)
        warnings.showwarning = _show_warning
        try:
            with stray_bytes_explained():
                app(args=arguments, prog_name="wrfpost")
        except Stopped as stop:
            with contextlib.suppress(OSError):  # the terminal may be what went away
                print(f"Stopped by {stop.signal.name}, before the work was done.", file=sys.stderr)
            raise
        except WrfpostError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        except OSError as error:
            print(f"error: {error.filename or 'a file'}: {error.strerror or error}.", file=sys.stderr)
            sys.exit(2)
