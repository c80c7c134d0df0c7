"""The targets that were set for the default before the study, each judged from the results."""

from collections.abc import Iterator

from poisson_bart.pipeline.study.outcomes import DEFAULT, METHODS, Outcomes

MOST_OVER_PAPER = 1.10
MOST_OVER_BASELINE = 1.15
LEAST_COVERAGE = {"smooth": 0.92, "steps": 0.90}

Verdict = tuple[str, str, str]


def judge_targets(outcomes: Outcomes) -> Iterator[Verdict]:
    """Each target, what was found, and whether it is met."""
    if cases := outcomes.of_kind(*LEAST_COVERAGE):
        paper = {c.label: outcomes.ratio(c, DEFAULT, "paper").value for c in cases}
        yield from _against("the paper's settings", paper, MOST_OVER_PAPER)
        best = {c.label: outcomes.ratio(c, DEFAULT, outcomes.best_baseline(c)).value for c in cases}
        yield from _against("the best fair baseline", best, MOST_OVER_BASELINE)
    for kind, least in LEAST_COVERAGE.items():
        shares = {
            case.label: outcomes.mean(case, DEFAULT, "coverage").value
            for case in outcomes.of_kind(kind)
        }
        if shares:
            yield (
                f"Coverage of at least {least:.2f} in each scenario of the kind '{kind}'",
                _listed(shares),
                _word(min(shares.values()) >= least),
            )
    for case in outcomes.of_kind("unkind"):
        method = outcomes.best_baseline(case)
        ratio = outcomes.ratio(case, DEFAULT, method).value
        yield (
            f"As close as can be to the best baseline on {case.label}",
            f"{ratio:.3f} times the AAE of the best: {METHODS[method]}",
            "no threshold: " + ("ahead" if ratio < 1 else "behind"),
        )


def _against(rival: str, ratios: dict[str, float], most: float) -> Iterator[Verdict]:
    lost = {label: ratio for label, ratio in ratios.items() if not ratio < 1}
    needed, won = max(1, len(ratios) - 1), len(ratios) - len(lost)
    yield (
        f"Lower AAE than {rival} in at least {needed} of {len(ratios)} scenarios",
        f"lower in {won}" + (f"; AAE ratios of the others: {_listed(lost)}" if lost else ""),
        _word(won >= needed),
    )
    worst = max(ratios, key=ratios.__getitem__)
    yield (
        f"AAE never more than {most - 1:.0%} above that of {rival}",
        f"the highest ratio is {ratios[worst]:.3f}, on {worst}",
        _word(ratios[worst] <= most),
    )


def _listed(figures: dict[str, float]) -> str:
    return ", ".join(f"{label} {figure:.3f}" for label, figure in figures.items())


def _word(met: bool) -> str:
    return "met" if met else "not met"
