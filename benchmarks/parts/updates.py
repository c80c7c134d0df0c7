"""The cost of updating one tree."""

from statistics import median

from benchmarks.cases import Options, pattern_of, seed_for, timed_fit
from benchmarks.page import Section, figure

CASES = (
    ("cosine_1d", 5),
    ("gaussian_2d", 10),
    ("gaussian_3d", 12),
    ("sparse_5d", 4),
    ("sparse_5d", 15),
)
ITERATIONS = {"paper": 50_000, "fast": 5_000}
PATTERNS = 3


def measure(options: Options) -> Section:
    rows = [
        [
            f"{name}, {trees} trees",
            *(figure(_microseconds(name, trees, moves, options)) for moves in ITERATIONS),
        ]
        for name, trees in CASES
    ]
    method = (
        "The time of a whole fit of one chain with the paper's prior, over its iterations times "
        f"its trees: {ITERATIONS['paper']:,} iterations with the paper's moves and "
        f"{ITERATIONS['fast']:,} with the fast ones. Each figure is the median of {PATTERNS} "
        "patterns."
    )
    header = ["Case", "Paper's moves, µs", "Fast moves, µs"]
    return Section("Cost of an update", method, header, rows)


def _microseconds(name: str, trees: int, moves: str, options: Options) -> float:
    iterations = options.size(ITERATIONS[moves])
    settings = {"trees": trees, "iterations": iterations, "chains": 1, "moves": moves}
    seconds = median(
        timed_fit(pattern_of(name, index), prior="paper", seed=seed_for(index), **settings)[1]
        for index in range(PATTERNS)
    )
    return 1e6 * seconds / (iterations * trees)
