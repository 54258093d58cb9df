"""What xsolar raises and warns. Every message names the cause and the fix."""

import difflib
import importlib
import inspect
import warnings
from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from types import ModuleType

from xsolar.advice import joined


class SolarError(ValueError):
    """A call that xsolar cannot carry out. The base of its other errors."""


class InputError(SolarError):
    """A variable, its units or the time axis is missing, ambiguous or unusable."""


class FitError(SolarError):
    """A fit or a set of coefficients cannot be applied to this Dataset."""


class TableError(SolarError):
    """A table cannot be read."""


class SolarWarning(UserWarning):
    """The call went through, but on an assumption or with a gap that you should know of."""


# Python's own filters for warnings belong to the whole process. These context variables belong to
# one thread, so calls that run side by side do not disturb each other.
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_MUTED: ContextVar[bool] = ContextVar("muted", default=False)


def warn(message: str) -> None:
    """Give a `SolarWarning` at the user's line, however deep in the package its cause was found."""
    if is_muted():
        return
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
        return
    package = Path(__file__).parent
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SolarWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Within this context, put xsolar's warnings into the list that it gives, and raise none."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


class OneWarning:
    """Within this context, collect xsolar's warnings. At its end, give them as one.

    Repeats are dropped. The last warning comes first, since what became of a result is found after
    what caused it. If the context ends in an error, there is no warning.
    """

    def __enter__(self) -> None:
        self._context = collect_warnings()
        self._messages = self._context.__enter__()

    def __exit__(self, failure: object, *_: object) -> None:
        self._context.__exit__(None, None, None)
        if self._messages and failure is None:
            warn(joined(" ", dict.fromkeys(reversed(self._messages))))


@contextmanager
def muted() -> Iterator[None]:
    """Within this context, give no warnings, and build lazy results that will give none.

    It is for steps that look again at data about which the user has been warned already.
    """
    token = _MUTED.set(True)
    try:
        yield
    finally:
        _MUTED.reset(token)


def is_muted() -> bool:
    """Tell whether the caller is within `muted`."""
    return _MUTED.get()


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    # There may be millions of line numbers, so only those that are shown become text.
    items = items if isinstance(items, Collection) else list(items)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, islice(items, most))) + rest


def unknown(what: str, value: object, choices: Iterable[object]) -> str:
    """Say that a value is not one of the choices, and name the nearest that are."""
    names = [str(choice) for choice in choices]
    if not isinstance(value, Hashable):
        return f"Expected the name of one {what}, and got a {type(value).__name__}."
    folded = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(value).lower(), folded, cutoff=0.5)
    hint = f" Did you mean {' or '.join(repr(folded[n]) for n in nearest)}?" if nearest else ""
    if not nearest or len(names) <= 8:
        hint += f" Choose from: {listing(names, 40)}."
    return f"Unknown {what} {value!r}.{hint}"


def check_choice(what: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a value that is not one of the choices."""
    valid = list(choices)
    if not (isinstance(value, str | None) and value in valid):
        raise SolarError(unknown(what, value, valid))


def import_extra(module: str, extra: str, together: Iterable[str] = ()) -> ModuleType:
    """Import an optional dependency, or say what to install, ``together`` with which others."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, which comes with xsolar's '{extra}' extra: "
            f"pip install {' '.join(dict.fromkeys([package, *together]))}"
        ) from error
