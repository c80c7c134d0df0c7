"""The checks of a fit, as users see them."""

from typing import Any

from poisson_bart.base import PathLike, pd
from poisson_bart.checks.verdict import Findings
from .figures import check_figure_path, saved
from .tables import points_frame


class Checks:
    """Whether the model suits the events, from `Fit.check`."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def __repr__(self) -> str:
        words = {True: "passed", False: "flagged", None: "not made"}
        return "\n".join(
            f"{one.name}: {words[one.passed]}. {one.message}" for one in self._findings.outcomes
        )

    @property
    def passed(self) -> bool:
        """Whether no check was flagged."""
        return all(one.passed is not False for one in self._findings.outcomes)

    @property
    def tests(self) -> Any:
        """A data frame of `passed`, `p_value` and `message`, indexed by the check's name."""
        rows = [one._asdict() for one in self._findings.outcomes]
        return pd.DataFrame(rows).set_index("name")

    @property
    def residuals(self) -> Any:
        """A data frame of parts of the window: centres, `observed`, `expected` and `residual`."""
        if not self._findings.residuals:
            return None
        found = self._findings.residuals[0]
        columns: dict[str, Any] = {"observed": found.observed, "expected": found.expected}
        columns["residual"] = found.standardised
        if found.districts is not None:
            columns["district"] = found.districts
        return points_frame(self._findings.window, found.boxes.mean(axis=2), columns)

    @property
    def curve(self) -> Any:
        """A data frame of the rescaled gaps' distribution, or of K, with its envelope."""
        if (curve := self._findings.curve) is None:
            return None
        across = "gap" if self._findings.window.dimension == 1 else "distance"
        return pd.DataFrame(curve._asdict()).rename(columns={"across": across})

    def plot(self, path: PathLike | None = None) -> Any:
        """A matplotlib Figure of the residuals and the curve, also saved if there is a path."""
        from poisson_bart.plots.checks import checks_figure

        check_figure_path(path)
        return saved(checks_figure(self._findings), path)
