"""Measure accuracy, speed, mixing and scale, and write docs/benchmarks.md. Use a quiet machine."""

import argparse
import importlib
import os
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PARTS = (
    *("held_out", "defaults", "peers", "covariates", "slopes", "rasters", "species"),
    *("terms", "risks", "zones", "maps"),
    *("counts", "districts", "district_costs"),
    *("forecasts", "backtests", "forecast_costs"),
    *("networks", "real_networks"),
    *("growth", "responsiveness", "updates", "mixing", "scale", "reading", "coastlines"),
)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all if none")
    parser.add_argument(
        "--peers",
        type=Path,
        default=ROOT / ".venv-peers",
        metavar="FOLDER",
        help="the peers' environment (default: .venv-peers)",
    )
    parser.add_argument(
        "--install-peers", action="store_true", help="make that environment, over the network"
    )
    parser.add_argument(
        "--species", type=Path, metavar="FOLDER", help="the tables of the NCEAS species benchmark"
    )
    parser.add_argument(
        "--networks", type=Path, nargs="+", default=(), metavar="FILE", help="further real networks"
    )
    parser.add_argument(
        "--quick", action="store_true", help="tiny runs that try the code and measure nothing"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FOLDER", help="write here, and leave the kept page alone"
    )
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part '{part}'; choose from {', '.join(PARTS)}")
    if arguments.quick and not arguments.out:
        arguments.out = ROOT / "results" / "benchmarks-quick"
    return arguments


def run(arguments: argparse.Namespace) -> None:
    from benchmarks import peer_environment
    from benchmarks.cases import Options, warm_up
    from benchmarks.page import save_section, write_page
    from poisson_bart.plots.style import save_figure

    measured = arguments.out or ROOT / "benchmarks" / "measured"
    page = arguments.out / "benchmarks.md" if arguments.out else ROOT / "docs" / "benchmarks.md"
    if arguments.install_peers:
        peer_environment.install(arguments.peers)
    parts = list(arguments.parts or PARTS)
    problems = {
        "peers": peer_environment.why_unusable(arguments.peers),
        "species": peer_environment.why_unusable(arguments.peers, needs_r=False)
        if arguments.species
        else "The species need their tables; give --species FOLDER.",
    }
    for part in [part for part in parts if problems.get(part)]:
        if arguments.parts:
            sys.exit(problems[part])
        print(f"The part '{part}' keeps its earlier figures. {problems[part]}", file=sys.stderr)
        parts.remove(part)

    warm_up()
    for part in parts:
        print(f"Measuring {part}", file=sys.stderr)
        started = time.perf_counter()
        module = importlib.import_module(f"benchmarks.parts.{part}")
        given = arguments.species, tuple(file.resolve() for file in arguments.networks)
        section = module.measure(Options(arguments.quick, arguments.peers, *given))
        seconds = time.perf_counter() - started
        save_section(measured / f"{part}.json", section, seconds, arguments.quick)
        if hasattr(module, "draw"):
            save_figure(module.draw(section), measured / f"{part}.png")
        write_page(page, {name: measured / f"{name}.json" for name in PARTS})
    print(f"Wrote {page}", file=sys.stderr)


if __name__ == "__main__":
    # Before numpy is imported, so that a time on one core is that, for the peers too.
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from poisson_bart.base.errors import PoissonBartError

    try:
        run(parse_arguments())
    except PoissonBartError as error:
        sys.exit(str(error))
