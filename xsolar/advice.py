"""Messages that carry their advice as data, so that each interface can word it in its own way.

A fix such as "state the decimal mark" is ``decimal=','`` in Python and ``--decimal ,`` in the
command. A `Message` is a string in the Python wording, which also keeps each fix as an `Advice`.
Build one with ``+``:

>>> message = "The decimal mark is ambiguous. Give " + option("decimal", ",") + "."
>>> print(message)
The decimal mark is ambiguous. Give decimal=','.
>>> message.advice[0].arguments
{'decimal': ','}

An f-string or ``str.join`` gives plain text and loses the advice, so use ``+`` and `joined`.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple


class Advice(NamedTuple):
    """One fix: some keyword arguments, a call of the accessor, or a call with arguments."""

    #: The method of ``ds.solar`` to call, or None for arguments of the call that was just made.
    verb: str | None
    arguments: Mapping[str, Any]
    #: The fix as a Python user reads it.
    python: str


class Choice(str):
    """A value from a fixed list, such as a period. It is shown in double quotes."""

    def __repr__(self) -> str:
        return f'"{self}"'


class Placeholder(str):
    """Stands for a value that the user must supply, such as <number>. It is shown as it is."""

    def __repr__(self) -> str:
        return str(self)


class Message(str):
    """Text in the Python wording, whose ``parts`` are plain strings and `Advice`."""

    parts: tuple[str | Advice, ...]

    def __new__(cls, *parts: str | Advice) -> "Message":
        flat = [p for part in parts for p in (part.parts if isinstance(part, Message) else [part])]
        message = super().__new__(cls, "".join(p if isinstance(p, str) else p.python for p in flat))
        message.parts = tuple(flat)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts

    @property
    def advice(self) -> list[Advice]:
        """The fixes, in the order in which the text gives them."""
        return [part for part in self.parts if isinstance(part, Advice)]

    def worded(self, wording: Callable[[Advice], str]) -> str:
        """The text, with each fix in another interface's wording."""
        return "".join(part if isinstance(part, str) else wording(part) for part in self.parts)


def option(name: str, value: Any = Placeholder("")) -> Message:  # noqa: B008
    """Advise a keyword argument: ``decimal=','`` or, with no value, ``decimal=``."""
    return Message(Advice(None, {name: value}, f"{name}={value!r}"))


def call(verb: str, /, **arguments: Any) -> Message:
    """Advise a call of the accessor, such as ``ds.solar.declare(tmax='tx')``."""
    listed = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
    return Message(Advice(verb, arguments, f"ds.solar.{verb}({listed})"))


def joined(separator: str, texts: Iterable[str]) -> Message:
    """As ``separator.join(texts)``, but the advice in the texts is kept."""
    return Message(*[part for text in texts for part in (separator, text)][1:])


def message_of(problem: BaseException) -> Message:
    """The text of an error or a warning, with its advice if it has any."""
    first = problem.args[0] if problem.args else None
    return first if isinstance(first, Message) else Message(str(problem))


#: Advice to look at what was recognised. It starts a sentence.
INSPECT = Message(Advice("inspect", {}, "Print ds.solar"))
#: The sentence that ends an error about inputs that were not found.
NAME_THE_REST = (
    INSPECT + " to see what was recognised, and name the rest with " + call("declare") + "."
)
