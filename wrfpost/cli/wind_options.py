"""The options of the wind reader, defined once for every command that reads wind.

A command names a parameter for them, and receives a `WindOptions` there::

    @app.command()
    @with_wind_options("wind", without=("site",))
    def resource(paths: ..., out: OutFolder, wind: "WindOptions") -> None:
"""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from wrfpost.cli.app import number_list

# Each option's type, placeholder and help. Its name is that of the key in `WindOptions`.
_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "site": (str, "NAME", "Name of the site. In a table of several sites, it picks one."),
    "lat": (float, "DEGREES", "Latitude of the site, if the file does not say or is a grid."),
    "lon": (float, "DEGREES", "Longitude of the site; west is negative."),
    "height": (list[str], "M", "Heights to use, as 100 or 100,150. States the height if the file does not."),
    "height_offset": (float, "M", "Metres to add to the file's heights."),
    "shear": (str, "RULE", "To reach other heights: linear (default), or the power law with an exponent such "
              "as 0.11, with one from the mean speeds (mean), or with one for each time (step)."),
    "horizontal": (str, "RULE", "From a grid to the site: nearest (default), bilinear or inverse-distance."),
    "domain": (int, "N", "The WRF domain, where there are several."),
    "spin_up": (str, "TIME", "WRF output to leave out after each start, such as 6h."),
    "speed_column": (list[str], "NAME[=M]", "A column of speed, or a pattern with *. May be repeated."),
    "direction_column": (list[str], "NAME[=M]", "A column of direction. May be repeated."),
    "unit": (str, "UNIT", "Unit of speed: m/s, km/h, knots or mph."),
    "time_column": (str, "NAME", "The column of times, or several between commas."),
    "time_format": (str, "FORMAT", "day-first, month-first, unix, excel, or a pattern: '%d/%m/%y %H:%M'."),
    "timezone": (str, "ZONE", "Zone of the file's times, such as UTC, UTC-5 or America/New_York."),
    "stamp": (str, "WHERE", "Whether times mark an instant, or the start, middle or end of an average."),
    "decimal": (str, "MARK", "The decimal mark: point or comma."),
    "sheet": (str, "NAME", "The sheet of an Excel workbook."),
}  # fmt: skip

Command = Callable[..., None]


def _parameter(key: str, prefix: str) -> inspect.Parameter:
    kind, placeholder, text = _OPTIONS[key]
    flag = key.replace("_", "-")
    text = f"As --{flag}, for the {prefix.rstrip('_')}." if prefix else text
    option = typer.Option(f"--{prefix.replace('_', '-')}{flag}", metavar=placeholder, help=text)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        prefix + key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_wind_options(
    name: str, *, without: Collection[str] = (), prefix: str = "", bare: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Put the reader's options in the place of a command's parameter `name`.

    `without` lists the keys to leave out. A `prefix` such as 'model_' gives a second set of options,
    of which those in `bare` go without it.
    """
    keys = {key: "" if key in bare else prefix for key in _OPTIONS if key not in without}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from wrfpost.core.config import validate_settings
            from wrfpost.readers.wind.options import WindOptions

            given = {
                key: value for key in keys if (value := arguments.pop(keys[key] + key)) not in (None, [])
            }
            if "height" in given:
                given["height"] = number_list(given["height"], "--height")
            command(**arguments, **{name: validate_settings(WindOptions, given, "the options")})

        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own] + [
            _parameter(*item) for item in keys.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
