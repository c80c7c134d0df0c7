"""The cost of updating one tree."""

from statistics import median

from benchmarks.cases import Options, pattern_of, seed_for, timed_fit
from benchmarks.page import Section, Target, figure

# Scenario, trees, and microseconds an update: of a plain sampler, and the target.
CASES = (
    ("cosine_1d", 5, 2.2, 0.45),
    ("gaussian_2d", 10, 4.5, 0.9),
    ("gaussian_3d", 12, 11, 2.2),
    ("sparse_5d", 4, 2.6, 0.5),
    ("sparse_5d", 15, 26, 5),
)
ITERATIONS = {"paper": 50_000, "fast": 5_000}
PATTERNS = 3


def measure(options: Options) -> Section:
    rows, targets = [], []
    for name, trees, plain, target in CASES:
        paper, fast = (_microseconds(name, trees, moves, options) for moves in ITERATIONS)
        case = f"{name}, {trees} trees"
        rows.append([case, str(plain), figure(paper), figure(plain / paper), figure(fast)])
        wanted = f"An update with the paper's moves in {target} µs or less: {case}"
        targets.append(Target(wanted, f"{figure(paper)} µs", paper <= target))
    method = (
        "The time of a whole fit of one chain with the paper's prior, over its iterations times "
        f"its trees: {ITERATIONS['paper']:,} iterations with the paper's moves and "
        f"{ITERATIONS['fast']:,} with the fast ones. Each figure is the median of {PATTERNS} "
        "patterns. The plain sampler is a small compiled one that rebuilds the other trees' joint "
        "partition at every update. It is not part of this project, so its costs are quoted, not "
        "measured here. The targets are a fifth of them."
    )
    header = ["Case", "Plain sampler, µs", "Paper's moves, µs", "Times faster", "Fast moves, µs"]
    return Section("Cost of an update", method, header, rows, targets)


def _microseconds(name: str, trees: int, moves: str, options: Options) -> float:
    iterations = options.size(ITERATIONS[moves])
    settings = {"trees": trees, "iterations": iterations, "chains": 1, "moves": moves}
    seconds = median(
        timed_fit(pattern_of(name, index), prior="paper", seed=seed_for(index), **settings)[1]
        for index in range(PATTERNS)
    )
    return 1e6 * seconds / (iterations * trees)
