"""From a user's events to a fit."""

import inspect
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, ParamSpec

from poisson_bart.base import PoissonBartWarning, usable_cores
from poisson_bart.domain import Column, Covariate, Domain, Events
from poisson_bart.model.remarks import empty_classes, remarks, shrinkage
from poisson_bart.options.data import DataOptions
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.readers import load_pattern, load_tables, rounding_for
from .result import Fit

Declared = ParamSpec("Declared")


class Data(NamedTuple):
    events: Events
    domain: Domain
    covariates: tuple[Covariate, ...]
    notes: tuple[str, ...]
    doubts: tuple[str, ...]

    def told(self, progress: bool) -> "Data":
        for note in self.notes if progress else ():
            print(f"note: {note}", file=sys.stderr)
        # These put the estimate itself in doubt, so they are heard in a quiet fit too.
        for doubt in self.doubts:
            warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
        return self


def read_data(options: FitOptions) -> Data:
    given = DataOptions.among(vars(options)).given()
    if options.background is not None:
        tables = load_tables(options.points, **given)
        events, doubted = Events(tables.presences), list[str]()
        for k, name in enumerate(tables.names):
            column = Column(name, k, tables.classes[k], linear=name in tables.linear)
            doubted += empty_classes(events, column, tables.background[:, k])
        return Data(events, tables, (), tables.notes, (*tables.doubts, *doubted))
    given["rounding"] = rounding_for(options.prior, options.rounding)
    events, window, notes, doubts, covariates = load_pattern(options.points, **given)
    said, doubted = remarks(events, window, options)
    doubted += [it for one in covariates for it in empty_classes(events, one, one.values)]
    return Data(
        events,
        window,
        covariates,
        (*notes, *said, *shrinkage(events, covariates)),
        (*doubts, *doubted),
    )


def fit_data(data: Data, options: FitOptions) -> Fit:
    run = Settings.among(vars(options)), options.jobs or usable_cores(), options.progress
    posterior = sample_posterior(data.events, data.domain, *run, data.covariates)
    return Fit(replace(posterior, notes=(*data.notes, *data.doubts)))


def _taking(declared: Callable[Declared, FitOptions]) -> Callable[Declared, Fit]:
    """`fit`, whose arguments and their help are the declared options."""

    def fit(*arguments: Any, **keywords: Any) -> Fit:
        """Estimate the intensity of the Poisson process that gave these events.

        Raises:
            InputError: If the data or an option cannot be used.

        Warns:
            PoissonBartWarning: If the chains have not converged.
        """
        options = declared(*arguments, **keywords)
        return fit_data(read_data(options).told(options.progress), options)._warned()

    lines = [f"    {name}: {one.help}" for name, one in FitOptions.declared().items()]
    fit.__doc__ = "\n".join([inspect.cleandoc(fit.__doc__ or ""), "", "Args:", *lines])
    vars(fit)["__signature__"] = inspect.signature(declared).replace(return_annotation=Fit)
    fit.__qualname__ = "fit"  # so that it can be pickled
    return fit


fit = _taking(FitOptions)
