"""From what the user calls a model to its record, given what the Dataset has."""

from collections.abc import Iterable, Sequence

from xsolar.catalogue import adaptive
from xsolar.catalogue.records import VARIABLE, Model
from xsolar.catalogue.registry import MODELS
from xsolar.errors import InputError, SolarError, check_choice
from xsolar.inputs.selection import Data, Selection


def available_inputs(data: Data) -> list[str]:
    """The adaptive model's inputs that the Dataset has."""
    return [name for name, needs in adaptive.INPUTS.items() if data.has(*needs)]


def model(data: Data, which: str | Model, inputs: str | Iterable[str] | None = None) -> Model:
    """Look a name up. The adaptive model is built for ``inputs``, or for all that there are."""
    if not isinstance(which, Model):
        check_choice("model", which, MODELS)
    if which != adaptive.NAME:
        if inputs is not None:
            raise SolarError('inputs= is for the "adaptive" model alone; the others fix their own.')
        return which if isinstance(which, Model) else MODELS[which]
    if inputs is None and not (inputs := available_inputs(data)):
        raise InputError(
            "The adaptive model needs latitude, and sunshine, tmax and tmin, humidity, "
            "precipitation or cloud. Print ds.solar to see what was recognised, and name the "
            "rest with ds.solar.declare()."
        )
    named = [inputs] if isinstance(inputs, str) else list(inputs)
    for name in named:
        check_choice("input", name, adaptive.INPUTS)
    return adaptive.build([name for name in adaptive.INPUTS if name in named])


def allowed_models(data: Data) -> list[str]:
    """The catalogue's models for which the Dataset has the inputs."""
    return [
        name
        for name, record in MODELS.items()
        if data.has("h0")
        and (available_inputs(data) if name == adaptive.NAME else data.has(*record.terms))
    ]


def measurements(selection: Selection, terms: Sequence[str]) -> list[str]:
    """The channels behind these terms that a station may or may not have measured."""
    channels = {name for term in terms for name in selection.reader.sources[term]}
    return sorted(channels - {"radiation", "latitude", "h0", "day_length"})


def variable_units(data: Data, terms: Iterable[str]) -> dict[str, str]:
    """The units of those terms that are the user's own variables, which are not converted."""
    return {
        term: str(data.ds[name].attrs["units"])
        for term in terms
        if term.startswith(VARIABLE)
        and (name := data.variable_name(term)) is not None
        and "units" in data.ds[name].attrs
    }
