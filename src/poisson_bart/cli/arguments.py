"""The command's arguments. Nothing heavy is imported, so that --help is instant."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import poisson_bart

_WINDOW = "ranges such as 0:1000,0:500; a region's file; or region.geojson,2020-01-01:2021-01-01"
_FIT = "the folder that `fit` wrote, or a saved fit"
_SAMPLER_OPTIONS: tuple[tuple[str, type, str], ...] = (
    ("trees", int, "how many trees are multiplied; 0 for the smooth field alone"),
    ("iterations", int, "sweeps in each chain, burn-in included"),
    ("burn-in", int, "sweeps discarded at the start (default: half)"),
    ("thin", int, "keep every so many sweeps (default: about 1000 draws a chain)"),
    ("budget", float, "seconds of one core after which a run of open length gives up"),
    ("chains", int, "how many independent chains"),
    ("jobs", int, "chains run at once (default: all usable cores); never changes the result"),
    ("seed", int, "the same seed gives the same fit (default: 0)"),
    ("grid", int, "segments of each axis at whose borders trees can cut"),
    ("prior", str, "learned (default) or paper"),
    ("moves", str, "fast (default) or paper"),
    ("alpha", float, "fix the shape of the leaves' Gamma prior"),
    ("beta", float, "fix the rate of the leaves' Gamma prior"),
    ("gamma", float, "fix the probability that a root splits"),
    ("delta", float, "fix how fast that probability falls with depth"),
    ("binning", str, "with --prior paper: fixed (default), root_d1, root_d2 or iqr"),
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would become a promise that a new flag could break.
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see {self.prog} --help\n")


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    """The command's name under "command", and the options that were given."""
    given = vars(build_parser().parse_args(_attach_negatives(arguments)))
    lists = {key: ",".join(given[key]) for key in ("categorical", "cycles") if key in given}
    return given | lists


def build_parser() -> argparse.ArgumentParser:
    """The parser of all the commands."""
    parser = _Parser(
        prog="poisson-bart", description="Estimate the intensity of a Poisson process from events."
    )
    parser.add_argument(
        "--version", action="version", version=f"%(prog)s {poisson_bart.__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, add_arguments, purpose in (
        ("fit", _add_fit, "fit events; write the fit, estimates on a grid, plots and a report"),
        ("predict", _add_predict, "evaluate a saved fit at points, or in districts"),
        ("compare", _add_compare, "score the fit against kernels on held-out events"),
        ("simulate", _add_simulate, "draw a pattern from a saved fit, or from a formula"),
    ):
        add_arguments(commands.add_parser(name, help=purpose, description=purpose))
    return parser


def _add_fit(parser: argparse.ArgumentParser) -> None:
    _add_data_and_model(parser).add_argument(
        "--background", metavar="FILE", help="a table of covariates to set the events' against"
    )
    output = _add_output(parser, "DIR", "the folder to write to", required=True)
    _add_level(output)
    output.add_argument(
        "--against", metavar="TYPE", help="what relative risks compare with (default: commonest)"
    )
    output.add_argument(
        "--resolution", type=int, metavar="N", help="cells along each axis in intensity.csv/tif"
    )
    _add_threshold(output)


def _add_compare(parser: argparse.ArgumentParser) -> None:
    _add_data_and_model(parser)
    parser.add_argument(
        "--folds", type=int, metavar="N", help="parts held out in turn (default: 3)"
    )
    _add_output(parser)


def _add_data_and_model(parser: argparse.ArgumentParser) -> Any:
    """Returns the group of the covariates."""
    parser.add_argument("events", help="a table or a GIS file of events")
    data = _add_observation(parser, f"{_WINDOW} (default: the events' bounding box)")
    data.add_argument("--counts", metavar="COLUMN", help="the number of events in each row")
    data.add_argument(
        "--rounding",
        metavar="STEP",
        help="what each value stands for: 100, week, 'x=0.1 down', or none (default: found)",
    )
    data.add_argument("--types", metavar="COLUMN", help="each row's type of event")
    data.add_argument(
        "--drop", action="store_true", help="leave out incomplete events and those outside"
    )
    data.add_argument(
        "--time-unit", metavar="UNIT", help="second, minute, hour, day (default), week or year"
    )
    data.add_argument(
        "--area-unit", metavar="UNIT", help="km2, ha or m2, for rates per true area on the ground"
    )
    drivers = parser.add_argument_group("covariates")
    _add_covariates(drivers, "rasters or tables, each as FILE or NAME=FILE; or a folder of rasters")
    drivers.add_argument(
        "--categorical", metavar="A,B", action="extend", nargs="+", help="those that hold classes"
    )
    drivers.add_argument(
        "--cycles", metavar="A,B", action="extend", nargs="+", help="any of day, week and year"
    )
    _add_reading(parser)
    sampler = parser.add_argument_group("model and sampler")
    for name, kind, purpose in _SAMPLER_OPTIONS:
        placeholder = {int: "N", float: "X", str: "NAME"}[kind]
        sampler.add_argument(f"--{name}", type=kind, metavar=placeholder, help=purpose)
    sampler.add_argument(
        "--no-smooth", dest="smooth", action="store_false", help="trees alone, with no smooth field"
    )
    return drivers


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", help=_FIT)
    parser.add_argument("points", help="a table or GIS file of points, or a GIS file of districts")
    parser.add_argument(
        "--columns", metavar="A,B", help="its coordinates, if not named as in the fit"
    )
    parser.add_argument(
        "--outside",
        choices=("error", "nan"),
        help="stop at points outside the window (default), or leave them blank",
    )
    _add_covariates(parser, "other rasters in place of the fitted ones, as NAME=FILE")
    types = parser.add_argument_group("for a fit with types")
    types.add_argument("--type", metavar="TYPE", help="its rate alone (default: the sum of all)")
    types.add_argument("--against", metavar="TYPE", help="give the relative risk of --type to this")
    types.add_argument(
        "--normalised", action="store_true", help="scale that risk so that 1 is average"
    )
    _add_reading(parser)
    parser.add_argument("--during", metavar="START:END", help="for districts, a range of time")
    _add_level(output := _add_output(parser))
    _add_threshold(output)


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", nargs="?", help=_FIT)
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    parser.add_argument(
        "--patterns", type=int, metavar="N", help="draw several, numbered in a column 'pattern'"
    )
    formula = _add_observation(parser, "ranges such as 0:1,0:1, or a region's file", "formula")
    formula.add_argument("--formula", metavar="TEXT", help="an intensity in x1..xd, for no fit")
    formula.add_argument(
        "--bound", type=float, metavar="X", help="its largest value (default: found)"
    )
    _add_output(parser)


def _add_observation(parser: argparse.ArgumentParser, window: str, title: str = "data") -> Any:
    group = parser.add_argument_group(title)
    group.add_argument("--columns", metavar="A,B", help="the names of the coordinates")
    group.add_argument("--window", help=window)
    group.add_argument(
        "--exposure", metavar="FILE", help="a raster or a table of cells; total=FILE for amounts"
    )
    group.add_argument(
        "--replicates", type=float, metavar="N", help="how many days or plots are pooled"
    )
    return group


def _add_covariates(group: Any, purpose: str) -> None:
    group.add_argument("--covariates", metavar="FILE", action="extend", nargs="+", help=purpose)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where a file is ambiguous")
    group.add_argument("--date-order", metavar="ORDER", help="dmy, mdy or ymd, for 01/02/2024")
    group.add_argument("--timezone", metavar="ZONE", help="of times with no offset: Europe/London")
    group.add_argument("--decimal", metavar="MARK", help="'.' or ',', for 1,234")
    group.add_argument("--sheet", metavar="NAME", help="a sheet, or a file in an archive")
    group.add_argument("--layer", metavar="A,B", help="the layers of GIS files that have several")
    group.add_argument("--crs", metavar="CODE", help="the points' projection: EPSG:32632")


def _add_output(
    parser: argparse.ArgumentParser,
    placeholder: str = "FILE",
    purpose: str = "the CSV file to write (default: standard output)",
    required: bool = False,
) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--out", metavar=placeholder, required=required, help=purpose)
    group.add_argument("--overwrite", action="store_true", help="replace an earlier output")
    group.add_argument("--quiet", action="store_true", help="report only warnings and errors")
    return group


def _add_level(group: Any) -> None:
    group.add_argument(
        "--level", type=float, metavar="P", help="the intervals' probability (default: 0.95)"
    )


def _add_threshold(group: Any) -> None:
    group.add_argument(
        "--threshold", type=float, metavar="RATE", help="also give the chance of a rate above it"
    )


def _attach_negatives(arguments: Sequence[str]) -> list[str]:
    """argparse would take the value in `--window -180:180` for a flag."""
    attached: list[str] = []
    for argument in arguments:
        if attached[-1:] in (["--window"], ["--during"], ["--formula"]) and re.match(
            "-[^-]", argument
        ):
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached
