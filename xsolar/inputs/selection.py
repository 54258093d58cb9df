"""From the names that a job asks for to the variables that supply them."""

import copy
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from xsolar.advice import call, joined, message_of
from xsolar.catalogue import terms
from xsolar.catalogue.records import DAILY, VARIABLE, split_neighbour
from xsolar.catalogue.registry import TERMS
from xsolar.errors import InputError, check_choice, listing, unknown, warn
from xsolar.inputs import place, screening
from xsolar.inputs.measurement import Measurement, assumed_units, on_time_axis
from xsolar.inputs.names import guessing, roles
from xsolar.inputs.storage import containers, decoding, laziness
from xsolar.inputs.time import time_axis
from xsolar.numerics.geometry import FROM_DAY, FROM_LATITUDE, METHODS


def _readable(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset in plain arrays, with its CF packing applied and its units in attributes."""
    plain = laziness.without_empty_chunks(containers.to_plain_arrays(ds))
    return guessing.with_units_from_names(decoding.decoded(plain))


def normalise(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset in plain, decoded arrays, with its positions as coordinates.

    It needs no time axis, so it serves for fits, estimates and places. Ordinary data is not read.
    """
    return place.with_position_coords(_readable(ds))


def normalise_with_time(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset in decoded arrays, with time as a dimension and positions as coordinates."""
    return place.with_position_coords(time_axis.with_time_dimension(_readable(ds)))


DEFAULT_GEOMETRY = "duffie_beckman"

#: Attribute in which a computed H0 or day length names its method.
GEOMETRY_ATTR = "solar_geometry"

_WEATHER = ("sunshine", "tmax", "tmin", "precipitation", "humidity", "cloud")


@dataclass(frozen=True)
class Settings:
    """How inputs are read. A fit records these, so that its estimates are made the same way."""

    geometry: str = DEFAULT_GEOMETRY
    month_rule: str = "mean"
    screen: bool = True

    def __post_init__(self) -> None:
        check_choice("geometry", self.geometry, METHODS)
        check_choice("month_rule", self.month_rule, time_axis.MONTH_RULES)


@dataclass(frozen=True)
class Selection:
    """The variables of a job, untouched. Each is a channel, named after its role."""

    data: "Data"
    settings: Settings
    #: The roles and terms that were asked for.
    names: tuple[str, ...]
    measurements: Mapping[str, Measurement]
    #: For each name and channel, the channels that a day cannot do without.
    sources: Mapping[str, tuple[str, ...]]
    #: How many days before and after a day its terms look.
    halo: int
    #: Whether to warn of values that cannot be right.
    audited: bool = True
    #: Whether the job sees the values of a dead or stuck logger, which are otherwise made missing.
    keeps_dead_runs: bool = False

    @property
    def variables(self) -> dict[str, xr.Variable]:
        return {name: measured.variable for name, measured in self.measurements.items()}

    def weather(self, terms: Iterable[str]) -> list[str]:
        """The channels behind these terms that a station may or may not have measured."""
        channels = {name for term in terms for name in self.sources[term]}
        return sorted(channels - {"radiation", "latitude", "h0", "day_length"})


class _Trace(NamedTuple):
    """The channels behind a name: all that are read, and those that a day must have."""

    read: frozenset[str] = frozenset()
    needed: frozenset[str] = frozenset()
    halo: int = 0

    @classmethod
    def joined(cls, traces: Iterable["_Trace"], halo: int = 0) -> "_Trace":
        """Unite the traces of a term's inputs. ``halo`` is how far the term itself looks."""
        read, needed, halos = zip(cls(), *traces, strict=True)
        return cls(frozenset().union(*read), frozenset().union(*needed), max(halos) + halo)


class _Missing(Exception):
    """Carries the role or variable that the Dataset lacks."""


class Data:
    """A user's Dataset as the workflows see it."""

    def __init__(self, ds: xr.Dataset) -> None:
        if not isinstance(ds, xr.Dataset):
            raise InputError(f"Expected an xarray Dataset, and got {type(ds).__name__}.")
        self.ds = normalise_with_time(ds)
        #: Data variables of the user's that are coordinates here, and so in results.
        self.promoted = [name for name in ds.data_vars if name in self.ds.coords]
        self._suppliers: dict[str, Hashable | None] = {}
        self._warned: set[str] = set()
        self._elevation_problem = ""

    @cached_property
    def time(self) -> time_axis.TimeAxis:
        return time_axis.read(self.ds)

    def without(self, *names: str) -> "Data":
        """Return a view of this Dataset in which no variable has any of these roles."""
        other = copy.copy(self)
        other._suppliers = self._suppliers | dict.fromkeys(names)
        return other

    def computed_by(self, role: str) -> str | None:
        """The geometry with which xsolar computed the Dataset's own H0 or day length, if it did."""
        name = self.variable_name(role)
        return None if name is None else self.ds[name].attrs.get(GEOMETRY_ATTR)

    def settings(self, geometry: str | None, month_rule: str, screen: bool) -> Settings:
        """Settle the geometry: as asked, else that of the Dataset's own H0, else the default."""
        return Settings(geometry or self.computed_by("h0") or DEFAULT_GEOMETRY, month_rule, screen)

    def provenance(self, name: str, settings: Settings) -> dict[str, str]:
        """The attribute that names the geometry behind a quantity, unless it is a table's own."""
        tabulated = self.variable_name(name) is not None and not self.computed_by(name)
        return {} if tabulated else {GEOMETRY_ATTR: settings.geometry}

    def _outdated(self, settings: Settings) -> list[str]:
        """What xsolar computed in another way than is now asked for. A table's values stand."""
        return [
            role
            for role in ("h0", "day_length")
            if (method := self.computed_by(role))
            and (method != settings.geometry or settings.month_rule != "mean")
        ]

    def variable_name(self, name: str) -> Hashable | None:
        """The variable that supplies a role or term as it stands, if one does."""
        if name not in self._suppliers:
            if name in roles.ROLES:
                self._suppliers[name] = roles.find(self.ds, name)
            elif name.startswith(VARIABLE) or (name in TERMS and TERMS[name].tabulated):
                bare = name.removeprefix(VARIABLE)
                self._suppliers[name] = bare if bare in self.ds.variables else None
        return self._suppliers.get(name)

    def _trace(self, name: str, screen: bool) -> _Trace:
        """Follow a role or a term down to its variables. Raise `_Missing` if one is lacking."""
        today, days = split_neighbour(name)
        if today != name:
            # A neighbour counts only if its temperatures are in order.
            names = screening.ORDERED if screen and today in screening.ORDERED else [today]
            traces = [self._trace(other, screen) for other in names if self._offers(other)]
            return _Trace.joined(traces, abs(days))._replace(needed=frozenset())
        if self.variable_name(name) is not None:
            read = needed = frozenset([name])
            if screen and name in screening.BASES:
                read |= self._trace(screening.BASES[name], screen).read
            return _Trace(read, needed)
        if name in TERMS:
            term = TERMS[name]
            return _Trace.joined((self._trace(need, screen) for need in term.needs), term.halo)
        if name in FROM_LATITUDE:
            return self._trace("latitude", screen)
        if name in (*FROM_DAY, DAILY):
            return _Trace()
        raise _Missing(name)

    def _offers(self, name: str) -> bool:
        """Whether an optional input is there. The elevation says too little to fail a job over."""
        if name != "elevation":
            return self.has(name)
        try:
            return self.has(name) and self.measurement(name) is not None
        except InputError as error:
            self._elevation_problem = message_of(error) + " Until then, the elevation is not used."
            return False

    def has(self, *names: str) -> bool:
        """Whether the Dataset supplies all that these roles or terms need."""
        try:
            for name in names:
                self._trace(name, screen=True)
        except _Missing:
            return False
        return True

    def _refuse(self, name: str, purpose: str) -> InputError:
        """Make the error for a role or a variable that ``purpose`` needs and the Dataset lacks."""
        if not name.startswith(VARIABLE):
            return roles.not_found(self.ds, name, purpose)
        known = [*map(str, self.ds.data_vars), *(t.name for t in terms.TERMS), *terms.GIVEN]
        message = unknown("term or variable", name.removeprefix(VARIABLE), known)
        return InputError(f"{purpose} cannot be computed. {message}")

    def measurement(self, name: str) -> Measurement:
        """The variable behind a channel, and its conversion."""
        return on_time_axis(self.time, self.ds, self.variable_name(name), name)

    def warn_of_assumptions(self, names: Iterable[str]) -> None:
        """Warn of the roles whose variable has no units or has a rival, once for this Dataset."""
        variables = {role: self.variable_name(role) for role in names if role not in self._warned}
        if message := assumed_units(self.ds, variables):
            warn(message)
        for role, name in variables.items():
            if others := roles.rivals(self.ds, role):
                choices = (call("declare", **{role: choice}) for choice in (name, others[0]))
                warn(
                    f"{name!r} is used as {role}, and {listing(map(repr, others))} is not. Say "
                    "which is meant with " + joined(" or ", choices) + "."
                )
        self._warned.update(variables)

    def warn_of_near_misses(self, *further: str) -> None:
        """Warn of the variables that might supply a lacking input, and are not used.

        This is for the verbs that use whatever weather there is, and so would raise no error.
        ``further`` are the roles that such a verb uses besides the weather.
        """
        lacking = [role for role in (*further, *_WEATHER) if self.variable_name(role) is None]
        if "sunshine" in lacking and self.variable_name("sunshine_fraction") is not None:
            lacking.remove("sunshine")
        doubtful: list[str] = []
        doubts = ""
        declarations: dict[str, tuple[str, str]] = {}
        for role in lacking:
            if guesses := roles.guesses(self.ds, role):
                doubtful += [repr(guess.name) for guess in guesses]
                declarations |= guesses[0].declaration
                doubts += f" {guesses[0].doubt}".rstrip()
            for name, reason in roles.passed_over(self.ds, role).items():
                fix = call("declare", **{role: name})
                warn(f"{name!r} is not used, as {reason}. If it is {role}, use " + fix + ".")
        if doubtful:
            warn(
                f"Not used, because the units or the role are in doubt: {listing(doubtful)}."
                f"{doubts} If these names and units are right, use "
                + call("declare", **declarations)
                + "."
            )

    @property
    def holds_estimates(self) -> bool:
        """Whether the radiation was estimated or filled by xsolar, and then put back."""
        name = self.variable_name("radiation")
        return name is not None and roles.held_by(self.ds, name)

    def warn_of_estimates(self, purpose: str) -> None:
        """Warn if the radiation is estimated, for a verb that needs it to be measured."""
        if self.holds_estimates:
            warn(
                f"{self.variable_name('radiation')!r} holds estimates, which {purpose} takes for "
                "measurements, so the result looks better than it is. Use the Dataset with the "
                "measured radiation."
            )

    def require(self, names: Iterable[str], purpose: str, screen: bool = True) -> dict[str, _Trace]:
        """Trace these names. If anything is missing, ``purpose`` opens the error."""
        try:
            return {name: self._trace(name, screen) for name in names}
        except _Missing as missing:
            raise self._refuse(missing.args[0], purpose) from None

    def select(self, names: Iterable[str], settings: Settings, purpose: str) -> Selection:
        """Gather what these roles and terms need."""
        if outdated := self._outdated(settings):
            return self.without(*outdated).select(names, settings, purpose)
        # Time comes first, since a role may be missing only because the days are not made yet.
        time = self.time
        self._elevation_problem = ""
        traces = self.require(names, purpose, settings.screen)
        if self._elevation_problem:
            warn(self._elevation_problem)
        whole = _Trace.joined(traces.values())
        read = [name for name in roles.ROLES if name in whole.read]
        measurements = {
            name: on_time_axis(time, self.ds, self.variable_name(name), name)
            for name in (*read, *sorted(whole.read - {*read}))
        }
        self.warn_of_assumptions(read)
        sources = {name: tuple(sorted(trace.needed)) for name, trace in traces.items()}
        sources |= {name: (name,) for name in measurements}
        # One blank step on each side is enough to keep a month from its neighbours.
        halo = whole.halo if whole.halo <= 1 or self.time.step == "daily" else 1
        return Selection(self, settings, tuple(traces), measurements, sources, halo)

    def variable_units(self, names: Iterable[str]) -> dict[str, str]:
        """The units of those terms that are the user's own variables, which are not converted."""
        return {
            term: str(self.ds[name].attrs["units"])
            for term in names
            if term.startswith(VARIABLE)
            and (name := self.variable_name(term)) is not None
            and "units" in self.ds[name].attrs
        }
