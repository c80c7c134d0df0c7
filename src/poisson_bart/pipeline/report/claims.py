"""Whether a run's numbers support each of the paper's main claims."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .findings import Findings
from .plain_text import csv_text
from .table import Value, rounded

SUPPORTED, PARTLY, UNSUPPORTED = "Supported", "Partly supported", "Not supported"
SO_FAR, NOT_RUN = "Supported where run", "Not run"


@dataclass(frozen=True)
class Check:
    """It holds if `value` is on the right `side` of `factor` times `reference`."""

    label: str
    scenario: str
    value: float | None
    side: str
    reference: float | None
    factor: float = 1.0
    stand_in: bool = False

    @property
    def holds(self) -> bool | None:
        """None if the run lacks one of the numbers."""
        if self.value is None or self.reference is None:
            return None
        limit = self.factor * self.reference
        return self.value < limit if self.side == "below" else self.value > limit

    @property
    def outcome(self) -> str:
        return {True: "holds", False: "fails", None: "not run"}[self.holds]

    @property
    def evidence(self) -> str:
        if self.holds is None:
            return ""
        value, reference = rounded([self.value, self.reference])
        margin = f"{self.factor:g} \N{MULTIPLICATION SIGN} " if self.factor != 1 else ""
        return f"{value}; should be {self.side} {margin}{reference}"


@dataclass(frozen=True)
class Claim:
    text: str
    source: str
    checks: tuple[Check, ...]

    @property
    def verdict(self) -> str:
        outcomes = {check.holds for check in self.checks}
        if False in outcomes:
            return PARTLY if True in outcomes else UNSUPPORTED
        if True in outcomes:
            return SO_FAR if None in outcomes else SUPPORTED
        return NOT_RUN

    @property
    def rests_on_stand_ins(self) -> bool:
        return all(check.stand_in for check in self.checks)


def judge(entries: Sequence[Mapping[str, Any]], findings: Mapping[str, Findings]) -> list[Claim]:
    """Work out the entries of claims.yaml from the findings of each scenario."""
    return [
        Claim(entry["claim"], entry["source"], tuple(_check(c, findings) for c in entry["checks"]))
        for entry in entries
    ]


def _check(entry: Mapping[str, Any], findings: Mapping[str, Findings]) -> Check:
    found = findings.get(entry["scenario"])
    side = "below" if "below" in entry else "above"
    return Check(
        label=entry["label"],
        scenario=entry["scenario"],
        value=_evaluate(entry["value"], found) if found else None,
        side=side,
        reference=_evaluate(entry[side], found) if found else None,
        factor=entry.get("factor", 1.0),
        stand_in=bool(found and found.scenario.stand_in),
    )


def _evaluate(term: Any, findings: Findings) -> float | None:
    if isinstance(term, str):
        return findings.value(*term.split())
    if not isinstance(term, Mapping):
        return float(term)
    ((choice, terms),) = term.items()
    values = [value for one in terms if (value := _evaluate(one, findings)) is not None]
    return {"least": min, "greatest": max}[choice](values) if len(values) == len(terms) else None


def claims_csv(claims: Sequence[Claim], findings: Mapping[str, Findings]) -> str:
    """One row for each check."""
    header = ["claim", "verdict", "scenario", "check", "value", "side", "factor", "reference"]
    rows: list[list[Value]] = []
    for claim in claims:
        for check in claim.checks:
            caveats = findings[check.scenario].caveats if check.scenario in findings else []
            rows.append([claim.text, claim.verdict, check.scenario, check.label])
            rows[-1] += [check.value, check.side, check.factor, check.reference]
            rows[-1] += [check.outcome, " ".join(caveats)]
    return csv_text([*header, "outcome", "note"], rows)
