"""The largest problems that the sampler is meant to handle, and one that it must refuse."""

from benchmarks.cases import Options, gaussian_pattern
from benchmarks.child import measure_apart
from benchmarks.page import Section
from poisson_bart.options.settings import PRIORS

ITERATIONS = 10_000
# Events, dimensions, those that matter, and trees.
CASES = (
    (1_000_000, 2, 2, 20),
    (2_000, 2, 2, 50),
    (2_000, 3, 3, 50),
    (2_000, 5, 5, 25),
    (2_000, 10, 3, 20),
)
TOO_LARGE = {"trees": 300, "prior": "paper", "moves": "paper"}
_PATIENCE = 300


def measure(options: Options) -> Section:
    rows = []
    run = {"iterations": options.size(ITERATIONS), "chains": 1}
    for events, dimensions, relevant, trees in CASES:
        pattern = gaussian_pattern(options.size(events), dimensions, relevant)
        case = f"{len(pattern.points):,} events, {dimensions} dimensions"
        case += f" of which {relevant} matter" * (relevant < dimensions) + f", {trees} trees"
        for prior in PRIORS:
            usage = measure_apart(pattern, _PATIENCE, trees=trees, prior=prior, smooth=False, **run)
            rows.append([case, prior, *usage.texts])

    usage = measure_apart(gaussian_pattern(2_000, 10), _PATIENCE, **TOO_LARGE, **run)
    case = f"2,000 events, 10 dimensions, {TOO_LARGE['trees']} trees, the paper's moves"
    rows.append([case, "paper", *usage.texts])
    method = (
        f"One chain of {ITERATIONS:,} iterations of the trees alone with the fast moves, in a "
        "process of its own. The "
        "intensity is proportional to exp(x1² + ... + xk²) on the unit cube. Memory is the whole "
        "process's peak, Python and numba included. The last case is meant to pass the limit on "
        "joint cells." + f' Its message: "{usage.refusal}".' * bool(usage.refusal)
    )
    return Section(
        "Large problems for the trees alone", method, ["Case", "Prior", "Seconds", "MB"], rows
    )
