"""The options of a fit, checked, and their defaults."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from poisson_bart.base.checks import check_whole
from poisson_bart.base.errors import InputError, LimitError

PRIORS = ("learned", "paper")
MOVES = ("fast", "paper")
BINNINGS = ("fixed", "root_d1", "root_d2", "iqr")

MAX_TREES = 1_000
MAX_GRID = 10_000
MAX_CHAINS = 256
MAX_ITERATIONS = 10**9
MAX_KEPT_TREES = 50_000_000
KEPT_DRAWS = 1_000
FIRST_ITERATIONS = 2_000
# Beside a field few trees are needed, unless they have covariates to follow.
FEW_TREES, MANY_TREES = 12, 30


@dataclass(frozen=True)
class Settings:
    """What to sample and for how long. `None` asks for the default.

    `trees` is the paper's m and `grid` its N_d. `alpha` and `beta` are the shape and rate of the
    leaves' Gamma prior on the unit cube, and a node at depth k splits with probability
    `gamma / (1 + k) ** delta`. Those of the four that are given stay fixed under either prior.
    `smooth` multiplies the trees by a field. `budget` bounds a run of open length, in seconds.
    """

    trees: int | None = None
    iterations: int | None = None
    burn_in: int | None = None
    thin: int | None = None
    chains: int | None = None
    seed: int = 0
    grid: int | None = None
    prior: str = "learned"
    moves: str = "fast"
    alpha: float | None = None
    beta: float | None = None
    gamma: float | None = None
    delta: float | None = None
    binning: str = "fixed"
    smooth: bool | None = None
    budget: float | None = None

    def __post_init__(self) -> None:
        if not (self.smooth is None or isinstance(self.smooth, bool)):
            raise InputError(f"smooth must be true or false, not {self.smooth!r}")
        if self.smooth and self.prior == "paper":
            raise InputError("the paper's prior has no smooth field: leave out smooth, or prior")
        self._check_whole("trees", 0 if self.has_field else 1, MAX_TREES)
        self._check_real("budget", 1e-3, 1e9, "of seconds, above 0")
        self._check_whole("iterations", 1, MAX_ITERATIONS)
        self._check_whole("burn_in", 0, MAX_ITERATIONS)
        self._check_whole("thin", 1, MAX_ITERATIONS)
        self._check_whole("chains", 1, MAX_CHAINS)
        self._check_whole("grid", 2, MAX_GRID)
        if self.seed is None:
            raise InputError("seed must be a whole number, 0 or more, not None")
        self._check_whole("seed", 0, math.inf)
        self._check_real("alpha", 1e-6, 1e9, "from 1e-6 to 1e9")
        self._check_real("beta", 1e-9, 1e12, "from 1e-9 to 1e12")
        self._check_real("gamma", 1e-300, math.nextafter(1, 0), "above 0 and below 1")
        self._check_real("delta", 0, 100, "from 0 to 100")
        for name, choices in (("prior", PRIORS), ("moves", MOVES), ("binning", BINNINGS)):
            value = getattr(self, name)
            if not isinstance(value, str) or value not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if self.prior == "learned" and self.binning != "fixed":
            raise InputError("binning belongs to the paper's prior: add prior='paper'")
        if self.iterations is not None:
            self._check_run_length(self.iterations)

    @property
    def has_field(self) -> bool:
        return self.prior == "learned" if self.smooth is None else self.smooth

    @property
    def runs_until_settled(self) -> bool:
        """Whether the run's length is left open, to be doubled until the chains agree."""
        return self.iterations is None and self.burn_in is None and self.thin is None

    def resolved(self, dimension: int) -> "Settings":
        """These settings with the defaults filled in, but for the prior's four parameters.

        An open run length becomes that of the first round.
        """
        learned = self.prior == "learned"
        iterations = self.iterations or (FIRST_ITERATIONS if self.runs_until_settled else 10_000)
        burn_in = iterations // 2 if self.burn_in is None else self.burn_in
        trees = FEW_TREES if self.has_field else MANY_TREES if learned else 10
        filled = replace(
            self,
            trees=trees if self.trees is None else self.trees,
            smooth=self.has_field,
            iterations=iterations,
            burn_in=burn_in,
            thin=self.thin or max(1, (iterations - burn_in) // KEPT_DRAWS),
            chains=self.chains or (4 if learned else 3),
            grid=self.grid or (500 if learned and dimension == 1 else 100),
        )
        kept_trees = filled.number("chains") * len(filled.kept_sweeps()) * filled.number("trees")
        if kept_trees > MAX_KEPT_TREES:
            raise LimitError(
                f"this fit would keep {kept_trees:,} trees, and the limit is {MAX_KEPT_TREES:,}: "
                "raise thin, or lower iterations, chains or trees"
            )
        return filled

    def number(self, name: str) -> int:
        """A whole-number option of resolved settings."""
        return int(getattr(self, name))

    def kept_sweeps(self) -> range:
        """The iterations, counted from 1, whose draws resolved settings keep."""
        thin = self.number("thin")
        return range(self.number("burn_in") + thin, self.number("iterations") + 1, thin)

    def _check_run_length(self, iterations: int) -> None:
        burn_in = iterations // 2 if self.burn_in is None else self.burn_in
        if burn_in >= iterations:
            raise InputError(f"burn_in ({burn_in}) must be less than iterations ({iterations})")
        if (self.thin or 1) > iterations - burn_in:
            raise InputError(
                f"thin ({self.thin}) keeps no draw of the {iterations - burn_in} iterations "
                "after burn-in"
            )

    def _check_whole(self, name: str, least: int, most: float) -> None:
        value: Any = getattr(self, name)
        if value is None:
            return
        if check_whole(name, value, least) > most:
            raise LimitError(f"{name} is {value:,}, and the limit is {most:,}")
        object.__setattr__(self, name, int(value))

    def _check_real(self, name: str, least: float, most: float, wording: str) -> None:
        value: Any = getattr(self, name)
        if value is None:
            return
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and least <= value <= most):
            raise InputError(f"{name} must be a number {wording}, not {value!r}")
        object.__setattr__(self, name, float(value))
