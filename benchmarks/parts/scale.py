"""The largest problems that the sampler is meant to handle, and one that it must refuse."""

from benchmarks.cases import Options, gaussian_pattern
from benchmarks.child import measure_apart
from benchmarks.page import Section, Target
from poisson_bart.sampler.settings import PRIORS

ITERATIONS = 10_000
# Events, dimensions, those that matter, trees, and the most seconds and megabytes allowed.
CASES = (
    (1_000_000, 2, 2, 20, 30, 1024),
    (2_000, 2, 2, 50, 60, None),
    (2_000, 3, 3, 50, 60, None),
    (2_000, 5, 5, 25, 60, None),
    (2_000, 10, 3, 20, 60, None),
)
TOO_LARGE = {"trees": 300, "prior": "paper", "moves": "paper"}
REFUSED_WITHIN = 20


def measure(options: Options) -> Section:
    rows, targets = [], []
    run = {"iterations": options.size(ITERATIONS), "chains": 1}
    for events, dimensions, relevant, trees, seconds, megabytes in CASES:
        pattern = gaussian_pattern(options.size(events), dimensions, relevant)
        case = f"{len(pattern.points):,} events, {dimensions} dimensions"
        case += f" of which {relevant} matter" * (relevant < dimensions) + f", {trees} trees"
        used = {p: measure_apart(pattern, seconds, trees=trees, prior=p, **run) for p in PRIORS}
        rows += [[case, prior, *usage.texts] for prior, usage in used.items()]
        met = all(
            usage.finished and usage.seconds < seconds and usage.megabytes < (megabytes or 1e9)
            for usage in used.values()
        )
        wanted = f"Under {seconds} s" + f" and {megabytes} MB" * bool(megabytes) + f": {case}"
        found = "; ".join(f"{prior} prior {usage}" for prior, usage in used.items())
        targets.append(Target(wanted, found, met))

    usage = measure_apart(gaussian_pattern(2_000, 10), REFUSED_WITHIN, **TOO_LARGE, **run)
    case = f"2,000 events, 10 dimensions, {TOO_LARGE['trees']} trees, the paper's moves"
    rows.append([case, "paper", *usage.texts])
    wanted = f"Too large a joint partition is refused within {REFUSED_WITHIN} s"
    targets.append(Target(wanted, str(usage), bool(usage.refusal)))
    method = (
        f"One chain of {ITERATIONS:,} iterations with the fast moves, in a process of its own. The "
        "intensity is proportional to exp(x1² + ... + xk²) on the unit cube. Memory is the whole "
        "process's peak, Python and numba included. The last case is meant to pass the limit on "
        "joint cells." + f' Its message: "{usage.refusal}".' * bool(usage.refusal)
    )
    return Section("Large problems", method, ["Case", "Prior", "Seconds", "MB"], rows, targets)
