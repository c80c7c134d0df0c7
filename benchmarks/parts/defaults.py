"""The time and the convergence of a fit with no options."""

from benchmarks.cases import (
    GOOD_RHAT,
    MIXING_POINTS,
    SIMULATED,
    Options,
    gaussian_pattern,
    mixing_of,
    pattern_of,
    timed_fit,
)
from benchmarks.page import Section, Target, figure
from poisson_bart.api.convergence import LEAST_EFFECTIVE_DRAWS, MOST_RHAT

MOST_SECONDS = 10


def measure(options: Options) -> Section:
    patterns = {name: pattern_of(name) for name in SIMULATED}
    patterns["Gaussian in 6 dimensions"] = gaussian_pattern(3_000, 6)
    length = {"iterations": options.size(10_000)} if options.quick else {}
    rows, times, passed = [], {}, 0
    for name, events in patterns.items():
        posterior, times[name] = timed_fit(events, jobs=2, **length)
        settings, mixing = posterior.settings, mixing_of(posterior, options)
        converged = mixing.rhat <= MOST_RHAT and mixing.effective_draws >= LEAST_EFFECTIVE_DRAWS
        passed += converged and times[name] < MOST_SECONDS
        rows.append(
            [
                *(name, f"{len(events.points):,}", str(settings.trees)),
                *(f"{settings.chains} x {settings.iterations:,}", f"{times[name]:.2f}"),
                *(figure(mixing.effective_draws), f"{mixing.rhat:.3f}", f"{mixing.share:.1%}"),
                "yes" if converged else "no",
            ]
        )
    slowest = max(times, key=times.__getitem__)
    target = Target(
        f"A default fit converges in under {MOST_SECONDS} s on two cores, in up to 6 dimensions",
        f"in {passed} of {len(patterns)} cases; the slowest took {times[slowest]:.1f} s: {slowest}",
        passed == len(patterns),
    )
    method = (
        "Sampling with every option at its default, on two cores; the fit chooses its own length. "
        "Effective draws and R-hat are "
        f"those at the worst twentieth of {MIXING_POINTS} uniform test points. A fit has converged "
        f"if they pass the limits past which `fit` warns: at least {LEAST_EFFECTIVE_DRAWS}, and at "
        f"most {MOST_RHAT}."
    )
    header = ["Case", "Events", "Trees", "Chains x iterations", "Seconds", "Effective draws"]
    header += ["R-hat", f"R-hat under {GOOD_RHAT}", "Converged"]
    return Section("The default fit", method, header, rows, [target])
