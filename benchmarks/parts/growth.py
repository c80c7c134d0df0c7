"""How time and memory grow with events, trees and dimensions."""

from benchmarks.cases import Options, gaussian_pattern
from benchmarks.child import measure_apart
from benchmarks.page import Section

ITERATIONS = 1_000
USUAL = {"events": 2_000, "trees": 20, "dimensions": 2}
VARIED = {
    "events": (200, 2_000, 20_000, 200_000),
    "trees": (5, 50, 100),
    "dimensions": (1, 3, 5, 10),
}
_PATIENCE = 300


def measure(options: Options) -> Section:
    rows = []
    for varied, values in VARIED.items():
        for value in values:
            case = USUAL | {varied: value}
            pattern = gaussian_pattern(options.size(case["events"]), case["dimensions"])
            run = {"trees": case["trees"], "iterations": options.size(ITERATIONS), "chains": 1}
            usage = measure_apart(pattern, _PATIENCE, **run)
            rows.append([varied, *(f"{count:,}" for count in case.values()), *usage.texts])
    method = (
        f"One chain of {ITERATIONS:,} iterations of the default model, in a process of its own. "
        "The intensity is proportional to exp(x1² + ... + xd²) on the unit cube."
    )
    header = ["What varies", "Events", "Trees", "Dimensions", "Seconds", "MB"]
    return Section("Growth with events, trees and dimensions", method, header, rows)
