"""The options of the model and its sampler, and their defaults."""

from dataclasses import dataclass, replace

from poisson_bart.base import InputError, LimitError, check_whole
from .declaring import Options, option

PRIORS = ("learned", "paper")
BINNINGS = ("fixed", "root_d1", "root_d2", "iqr")

MAX_GRID = 10_000
MAX_ITERATIONS = 10**9
MAX_KEPT_TREES = 50_000_000
KEPT_DRAWS = 1_000
FIRST_ITERATIONS = 2_000
# Beside a field of all axes, of which there are at most three, few trees are needed.
FEWER_TREES, FEW_TREES, MANY_TREES = 8, 12, 30


@dataclass(frozen=True)
class Settings(Options):
    """The model and its sampler.

    `trees` is the paper's m and `grid` its N_d. A node at depth k splits with probability
    `gamma / (1 + k) ** delta`. `None` asks for the default.
    """

    trees: int | None = option(
        None, "how many are multiplied; 0 for the smooth field alone", int, least=0, most=1_000
    )
    iterations: int | None = option(
        None, "sweeps in each chain, burn-in included", int, least=1, most=MAX_ITERATIONS
    )
    burn_in: int | None = option(
        None, "sweeps discarded at the start (default: half)", int, least=0, most=MAX_ITERATIONS
    )
    thin: int | None = option(
        None, "keep every nth sweep (default: 1000 draws)", int, least=1, most=MAX_ITERATIONS
    )
    chains: int | None = option(None, "how many independent chains", int, least=1, most=256)
    seed: int = option(0, "the same seed gives the same fit", int, least=0)
    grid: int | None = option(
        None, "segments of each axis, at whose borders trees can cut", int, least=2, most=MAX_GRID
    )
    prior: str = option("learned", "sampled, or fixed as published", choices=PRIORS)
    moves: str = option("fast", "both have the same posterior", choices=("fast", "paper"))
    alpha: float | None = option(
        None, "fix the shape of the leaves' Gamma prior", float, least=1e-6, most=1e9
    )
    beta: float | None = option(
        None, "fix its rate, on the unit cube", float, least=1e-9, most=1e12
    )
    gamma: float | None = option(None, "fix the chance that a root splits", float, above=0, below=1)
    delta: float | None = option(None, "fix how fast it falls with depth", float, least=0, most=100)
    binning: str = option("fixed", "the paper's rule for alpha and beta", choices=BINNINGS)
    smooth: bool | None = option(None, "multiply the trees by a smooth field", bool)
    overdispersion: bool | None = option(
        None, "learn how much counts vary beyond Poisson counts, and allow for repeats", bool
    )
    budget: float | None = option(
        None,
        "seconds of one core for all chains of a run of open length",
        float,
        least=1e-3,
        most=1e9,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.smooth and self.prior == "paper":
            raise InputError("the paper's prior has no smooth field: leave out smooth, or prior")
        if self.overdispersion and self.prior == "paper":
            raise InputError("the paper's model is Poisson: leave out overdispersion, or prior")
        if self.trees is not None and self.prior == "paper":
            check_whole("trees", self.trees, least=1)
        if self.prior == "learned" and self.binning != "fixed":
            raise InputError("binning belongs to the paper's prior: add prior='paper'")
        if self.iterations is not None:
            self._check_run_length(self.iterations)

    @property
    def has_field(self) -> bool:
        return self.prior == "learned" if self.smooth is None else self.smooth

    @property
    def has_extra_variation(self) -> bool:
        return self.prior == "learned" and self.overdispersion is not False

    @property
    def runs_until_settled(self) -> bool:
        """Whether the run's length is left open, to be doubled until the chains agree."""
        return self.iterations is None and self.burn_in is None and self.thin is None

    def filled(self, dimension: int) -> "Settings":
        """With the model's defaults filled in, but for the prior's four parameters."""
        learned = self.prior == "learned"
        beside_field = FEW_TREES if dimension <= 3 else FEWER_TREES
        trees = beside_field if self.has_field else MANY_TREES if learned else 10
        return replace(
            self,
            trees=trees if self.trees is None else self.trees,
            smooth=self.has_field,
            chains=self.chains or (4 if learned else 3),
            grid=self.grid or (500 if learned and dimension == 1 else 100),
        )

    def resolved(self, dimension: int = 1) -> "Settings":
        """With the run's length too. An open one becomes that of a first round of trees alone."""
        iterations = self.iterations or (FIRST_ITERATIONS if self.runs_until_settled else 10_000)
        burn_in = iterations // 2 if self.burn_in is None else self.burn_in
        thin = self.thin or max(1, (iterations - burn_in) // KEPT_DRAWS)
        filled = replace(self.filled(dimension), iterations=iterations, burn_in=burn_in, thin=thin)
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
