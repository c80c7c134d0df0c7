"""The study's tables. Only times and commits differ between two runs with one seed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ..table import Heading, Table, Value
from .outcomes import DEFAULT, METHODS, SIMULATED, CaseFacts, Outcomes
from .published import place_published

RECORD_COLUMNS = (
    *("scenario", "method", "pattern", "events", "aae", "rise", "coverage", "width"),
    *("log_score", "iterations", "rhat", "divergences", "commit"),
)
_PAIRED = (
    "Diff. is the method's figure less the default's on the patterns that both were given, and SE "
    "is its standard error. Rows with unlike numbers of patterns compare only through Diff."
)


def study_tables(outcomes: Outcomes, published: Sequence[Mapping[str, str]]) -> dict[str, Table]:
    """The tables that have any rows, by the name of their file."""
    simulated, observed = outcomes.of_kind(*SIMULATED), outcomes.of_kind("observed")
    shares = " or ".join(sorted({f"{case.keep:.0%}" for case in observed}))
    timed = [m for m in METHODS if any(outcomes.records(case, m) for case in outcomes.cases)]
    tables = {
        "ratios": _table(
            "The default's AAE over each rival's",
            "Below 1, the default is better. Each ratio is of means over the patterns that both "
            "methods were given, and SE is its standard error.",
            ["Scenario", "Rival", "Patterns", "Ratio", "SE"],
            (row for case in simulated for row in _ratios(outcomes, case)),
        ),
        "errors": _table(
            "Errors",
            f"Mean errors against the true intensity; for BART, of the posterior mean. {_PAIRED}",
            *_compared(outcomes, simulated, {"aae": "AAE", "rise": "RISE"}, "Patterns"),
        ),
        "intervals": _table(
            "Pointwise 95% intervals",
            "The share of test points where the interval holds the truth, and its mean width. "
            f"BART's are highest density intervals, and the LGCP's are central. {_PAIRED}",
            *_compared(outcomes, simulated, {"coverage": "Coverage", "width": "Width"}, "Patterns"),
        ),
        "held_out": _table(
            "Held-out log score on real data",
            f"Each p-thinning split keeps {shares} of the events for fitting and scores the rest; "
            f"higher is better. {_PAIRED} The splits share their events, so SE shows the noise of "
            "splitting, and not that of the data. "
            "An event where an estimate is zero scores minus infinity.",
            *_compared(outcomes, observed, {"log_score": "Score"}, "Splits"),
        ),
        "paper_numbers": _table(
            "The paper's numbers among ours",
            "The paper gives one pattern a scenario. Each of its headline errors stands beside "
            "ours by the same method. Its kernel appears to have no edge correction past two "
            "dimensions. For a stand-in, agreement proves nothing.",
            [
                *("Scenario", "Method", "Measure", "Paper's table", "Published", "Our least"),
                *("Our median", "Our most", "Patterns below published", "Patterns"),
            ],
            place_published(outcomes, published),
        ),
        "settings": _table(
            "Settings",
            "What BART, Haar-Fisz and the LGCP ran with. R-hat is rank-normalised: for BART at the "
            "worst twentieth of its probe points, and for the LGCP in its worst cell or parameter.",
            ["Scenario", "Method", "Setting", "Mean events fitted", "Median R-hat", "Worst R-hat"],
            _settings(outcomes),
        ),
        "times": _table(
            "Time",
            "Mean processor seconds to fit a pattern and score it, without compiling. Fits made "
            "at different commits may have had different machines, so compare them roughly.",
            ["Scenario", *(METHODS[method] for method in timed)],
            ([case.label, *_seconds(outcomes, case, timed)] for case in outcomes.cases),
        ),
    }
    return {name: table for name, table in tables.items() if table.rows}


def record_rows(outcomes: Outcomes) -> Iterator[list[Value]]:
    """Every fit's figures, in the order of RECORD_COLUMNS."""
    for case in outcomes.cases:
        for method in outcomes.methods(case):
            for record in outcomes.records(case, method):
                yield [record.get(column) for column in RECORD_COLUMNS]


def _table(title: str, caption: str, header: list[str], rows: Iterable[Sequence[Value]]) -> Table:
    return Table(title, caption, [Heading(name, name) for name in header], list(rows))


def _compared(
    outcomes: Outcomes, cases: Sequence[CaseFacts], measures: Mapping[str, str], counted: str
) -> tuple[list[str], list[list[Value]]]:
    header = ["Scenario", "Method", counted]
    for name in measures.values():
        header += [name, f"{name} diff.", f"{name} diff. SE"]
    rows = []
    for case in cases:
        for method in outcomes.methods(case, next(iter(measures))):
            row: list[Value] = [case.label, METHODS[method], len(outcomes.records(case, method))]
            for measure in measures:
                difference = outcomes.difference(case, method, DEFAULT, measure)
                row.append(outcomes.mean(case, method, measure).value)
                row += [None, None] if method == DEFAULT else difference
            rows.append(row)
    return header, rows


def _ratios(outcomes: Outcomes, case: CaseFacts) -> Iterator[list[Value]]:
    best = outcomes.best_baseline(case)
    for method in outcomes.methods(case):
        if method in ("trees", "field", "paper", best):
            name = f"Best fair baseline: {METHODS[best]}" if method == best else METHODS[method]
            shared = min(len(outcomes.records(case, one)) for one in (DEFAULT, method))
            yield [case.label, name, shared, *outcomes.ratio(case, DEFAULT, method)]


def _seconds(outcomes: Outcomes, case: CaseFacts, methods: Sequence[str]) -> list[Value]:
    ran = outcomes.methods(case)
    return [outcomes.mean(case, m, "seconds").value if m in ran else None for m in methods]


def _settings(outcomes: Outcomes) -> Iterator[list[Value]]:
    for case in outcomes.cases:
        for method in outcomes.methods(case, "setting"):
            first = outcomes.records(case, method)[0]
            values = partial(outcomes.values, case, method)
            setting = first["setting"]
            if "iterations" in first:
                ends = np.unique(np.quantile(values("iterations"), [0, 1]))
                setting += f" of {' to '.join(f'{end:,.0f}' for end in ends)} iterations"
            if "divergences" in first:
                setting += f"; divergences in all: {values('divergences').sum():.0f}"
            rhats = np.quantile(values("rhat"), [0.5, 1]) if "rhat" in first else [None, None]
            yield [case.label, METHODS[method], setting, round(values("events").mean()), *rhats]
