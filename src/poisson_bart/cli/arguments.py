"""The command's arguments. Nothing heavy is imported, so that --help is instant."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import poisson_bart
from poisson_bart.options.data import Ambiguities, DataOptions
from poisson_bart.options.declaring import Options
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.outputs import Outputs
from poisson_bart.options.settings import Settings

_FIT = "the folder that `fit` wrote, or a saved fit"
_PLACEHOLDERS = {int: "N", float: "X"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would become a promise that a new flag could break.
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see {self.prog} --help\n")


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    """The command's name under "command", and the options that were given."""
    given = vars(build_parser().parse_args(_attach_negatives(arguments)))
    names = [key for key, one in DataOptions.declared().items() if one.several and not one.files]
    return given | {key: ",".join(given[key]) for key in names if key in given}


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
        ("predict", _add_predict, "evaluate a saved fit at points, in districts, or as a map"),
        ("compare", _add_compare, "score the fit against simpler methods on held-out events"),
        ("simulate", _add_simulate, "draw a pattern from a saved fit, or from a formula"),
    ):
        add_arguments(commands.add_parser(name, help=purpose, description=purpose))
    return parser


def _add_fit(parser: argparse.ArgumentParser) -> None:
    _add_data_and_model(parser)
    _add_options(
        _add_output(parser, to_folder=True),
        Outputs,
        *(it for it in Outputs.declared() if it != "extent"),
    )


def _add_compare(parser: argparse.ArgumentParser) -> None:
    _add_data_and_model(parser)
    _add_options(
        parser, Outputs, "blocks", "last", "period", folds="parts held out in turn (default: 3)"
    )
    _add_output(parser)


def _add_data_and_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("events", help="a table or a GIS file of events")
    data = [name for name in DataOptions.declared() if name not in Ambiguities.declared()]
    _add_options(parser.add_argument_group("data"), DataOptions, *data)
    _add_options(parser.add_argument_group("where a file is ambiguous"), Ambiguities)
    _add_options(
        parser.add_argument_group("model and sampler"), FitOptions, *Settings.declared(), "jobs"
    )


def _add_options(group: Any, options: type[Options], *names: str, **other_help: str) -> None:
    """A flag for each of these declared options, or for all of them."""
    for name in [*names, *other_help] or options.declared():
        one, default = options.declared()[name], getattr(options, name)
        flag = name.replace("_", "-")
        text = other_help.get(name, one.help) + (f" (default: {default})" if default else "")
        if one.kind is bool and default is False:
            group.add_argument(f"--{flag}", action="store_true", help=text)
        elif one.kind is bool:
            group.add_argument(
                f"--no-{flag}", dest=name, action="store_false", help=f"do not {text}"
            )
        else:
            shown = one.placeholder or _PLACEHOLDERS.get(one.kind or str, flag.upper())
            several = {"action": "extend", "nargs": "+"} if one.several else {}
            group.add_argument(f"--{flag}", type=one.kind, metavar=shown, help=text, **several)


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", help=_FIT)
    parser.add_argument(
        "points",
        nargs="?",
        help="a table or GIS file of points, or of districts; with none, it writes a map",
    )
    _add_options(parser, DataOptions, columns="its coordinates, if not named as in the fit")
    parser.add_argument(
        "--outside",
        choices=("error", "nan"),
        help="stop at points outside the window (default), or leave them blank",
    )
    _add_options(
        parser, DataOptions, covariates="other rasters in place of the fitted ones, as NAME=FILE"
    )
    _add_options(
        parser.add_argument_group("for a map, with --out FILE.tif"),
        Outputs,
        "extent",
        resolution="pixels along each axis (default: the covariates' own)",
    )
    types = parser.add_argument_group("for a fit with types")
    types.add_argument("--type", metavar="TYPE", help="its rate alone (default: the sum of all)")
    _add_options(types, Outputs, against="give the relative risk of --type to this")
    types.add_argument(
        "--normalised", action="store_true", help="scale that risk so that 1 is average"
    )
    _add_options(parser.add_argument_group("where a file is ambiguous"), Ambiguities)
    times = parser.add_argument_group("for a fit with time")
    times.add_argument(
        "--during",
        metavar="START:END",
        help="a range of time, or 2030-01; after the window, a forecast",
    )
    _add_options(
        times,
        Outputs,
        period="give each year, month, week or the like apart",
        change="give the change between two periods, such as 2019,2023",
    )
    _add_options(times, DataOptions, exposure="for a forecast (default: the last holds)")
    _add_options(
        _add_output(parser),
        Outputs,
        "level",
        threshold="also give the chance of a rate or a risk above it",
    )


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", nargs="?", help=_FIT)
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")
    parser.add_argument(
        "--patterns", type=int, metavar="N", help="draw several, numbered in a column 'pattern'"
    )
    formula, window = parser.add_argument_group("formula"), "ranges such as 0:1,0:1, or a region"
    _add_options(formula, DataOptions, "columns", "exposure", "replicates", window=window)
    formula.add_argument("--formula", metavar="TEXT", help="an intensity in x1..xd, for no fit")
    formula.add_argument(
        "--bound", type=float, metavar="X", help="its largest value (default: found)"
    )
    _add_output(parser)


def _add_output(parser: argparse.ArgumentParser, to_folder: bool = False) -> Any:
    group = parser.add_argument_group("output")
    if to_folder:
        group.add_argument("--out", metavar="DIR", required=True, help="the folder to write to")
    else:
        purpose = "a .csv, .tsv, .xlsx, .parquet, .json, .gpkg or .geojson (default: print CSV)"
        group.add_argument("--out", metavar="FILE", help=purpose)
    group.add_argument("--overwrite", action="store_true", help="replace an earlier output")
    group.add_argument("--quiet", action="store_true", help="report only warnings and errors")
    return group


def _attach_negatives(arguments: Sequence[str]) -> list[str]:
    """argparse would take the value in `--window -180:180` for a flag."""
    attached: list[str] = []
    for argument in arguments:
        if attached[-1:] in (["--window"], ["--during"], ["--change"], ["--formula"]) and re.match(
            "-[^-]", argument
        ):
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached
