"""What each baseline needs of a window and of the machine."""

from poisson_bart.base import Floats, InputError, PoissonBartError
from poisson_bart.domain import Window, as_events

# A name for messages, and the one dimension that the method works in, if it is so limited.
_METHODS = {
    "adaptive": ("The adaptive kernel estimator", None),
    "haar_fisz": ("Haar-Fisz", 1),
    "kernel": ("The kernel estimator", None),
    "lgcp": ("The log-Gaussian Cox process", 2),
    "linear": ("The linear model", None),
}


class MissingPackageError(PoissonBartError):
    """An optional package that is not installed; the message says how to get it."""


def why_unsuited(method: str, window: Window) -> str | None:
    """A sentence on why the baseline cannot honour the window, or None if it can."""
    if method not in _METHODS:
        raise InputError(f"there is no baseline {method!r}; choose from {', '.join(_METHODS)}")
    name, dimension = _METHODS[method]
    if dimension not in (None, window.dimension):
        return f"{name} works in {dimension} dimension(s), and this window has {window.dimension}."
    if method in ("kernel", "adaptive"):
        return None
    if window.region is not None:
        return f"{name} works on a box, and this window is a polygon."
    if window.exposure or window.zones:
        return f"{name} cannot take this window's exposure into account."
    return None


def checked_events(method: str, points: Floats, window: Window) -> Floats:
    """The (n, d) events, if the baseline suits the window and they all lie in it."""
    if reason := why_unsuited(method, window):
        raise InputError(reason)
    return as_events(points, window)
