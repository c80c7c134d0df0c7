"""The time, the memory and the convergence of a fit with no options."""

from benchmarks.cases import Options, gaussian_pattern, pattern_of
from benchmarks.child import measure_apart
from benchmarks.page import Section, figure

NAMED = ("coal", "redwood", "urkiola", "gorillas", "bei", "step_2d", "gaussian_3d", "sparse_5d")
LARGE = (100_000, 1_000_000)
_PATIENCE = 900


def measure(options: Options) -> Section:
    patterns = {name: pattern_of(name) for name in (NAMED[:1] if options.quick else NAMED)}
    for events in LARGE[:1] if options.quick else LARGE:
        patterns[f"Gaussian in the plane, {events:,}"] = gaussian_pattern(options.size(events), 2)
    rows = []
    for name, pattern in patterns.items():
        usage = measure_apart(pattern, _PATIENCE, **options.length)
        facts = usage.facts or {}
        judged = [""] * 4
        if "rhat" in facts:
            judged = [f"{facts['iterations']:,}", figure(facts["effective_draws"])]
            judged += [f"{facts['rhat']:.3f}", "yes" if facts["converged"] else "no"]
        rows.append([name, f"{len(pattern.points):,}", *usage.texts, *judged])
    method = (
        "Sampling with every option at its default, in a process of its own; the fit chooses its "
        "own length. The chains run in turn here, and side by side where there are cores for them. "
        "Convergence is judged as `fit` judges it. The study has more patterns and scenarios."
    )
    header = ["Case", "Events", "Seconds", "MB", "Iterations", "Effective draws", "R-hat"]
    return Section("The default fit", method, [*header, "Converged"], rows)
