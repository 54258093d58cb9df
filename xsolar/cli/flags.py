"""The library's advice, worded as the command's flags.

A message carries each fix as data (see `xsolar.advice`), such as ``{"decimal": ","}``. Here that
becomes ``--decimal ","``, ready to paste into a shell.
"""

import re
import shlex
from collections.abc import Iterator
from typing import Any

from xsolar.advice import Advice, Message, Placeholder
from xsolar.inputs.names import roles

_SAME_NAME = """by coefficients cv date_format decimal elevation encoding latitude longitude missing
    max_distance names running_totals sheet stamp station station_list time_step utc_offset
    values"""

#: The flag for each keyword argument of the library that has one.
OF_ARGUMENT = {name: "--" + name.replace("_", "-") for name in _SAME_NAME.split()}
OF_ARGUMENT |= {"columns": "--column", "codes": "--code", "variables": "--only"}
OF_ARGUMENT |= {"source": "--background", "weight": "--background-weight"}

#: The flag that stands for each method of the accessor that has one.
OF_VERB = {
    "declare": "--var",
    "daily": "--daily",
    "monthly": "--monthly",
    "with_background": "--background",
    "without_suspect": "--without-suspect",
}

#: How to name the command that does the work of each other method.
COMMAND_OF_VERB = {
    "inspect": "Run 'xsolar inspect'",
    "flags": "'xsolar inspect'",
    "check": "'xsolar check'",
    "fit": "'xsolar fit'",
}

#: Stands for the spaces within flags while a text is wrapped, so that they stay on one line.
FIXED_SPACE = "\N{NO-BREAK SPACE}"


def in_flags(message: str, space: str = " ") -> str:
    """Word a message's advice for the command, with ``space`` for the spaces within each fix."""
    return Message(message).worded(lambda advice: _worded(advice).replace(" ", space))


def _worded(advice: Advice) -> str:
    """Word one fix as flags or as a command. If the command has no such thing, keep the Python."""
    verb, arguments, python = advice
    if verb in COMMAND_OF_VERB:
        return COMMAND_OF_VERB[verb]
    has_flags = all(name in OF_ARGUMENT or name in roles.ROLES for name in arguments)
    if not has_flags or not (verb is None or verb in OF_VERB):
        return python
    flags = [flag for name, value in arguments.items() for flag in as_flags(name, value)]
    # The arguments of declare() and with_background() are flags in their own right.
    if verb is not None and not (verb in ("declare", "with_background") and flags):
        flags.insert(0, OF_VERB[verb])
    return " ".join(flags) or python


def as_flags(name: str, value: Any) -> Iterator[str]:
    """Yield the flags for one keyword argument. Its name is in `OF_ARGUMENT`, or is a role."""
    is_variable = isinstance(value, str | tuple) and not isinstance(value, Placeholder)
    if name in roles.ROLES and (is_variable or name not in OF_ARGUMENT):
        variable = ":".join(map(str, value)) if isinstance(value, tuple) else value
        yield _quoted("--var", f"{name}={variable}")
        return
    flag = OF_ARGUMENT[name]
    match value:
        case Placeholder():
            yield f"{flag} NUMBER" if value else flag
        case dict() if name == "codes" and all(isinstance(v, dict) for v in value.values()):
            for column, codes in value.items():
                yield from (_quoted(flag, f"{column}:{code}={n}") for code, n in codes.items())
        case dict():
            yield from (_quoted(flag, f"{key}={text or ''}") for key, text in value.items())
        case list() if name == "names":
            yield _quoted(flag, ",".join(value))
        case list():
            yield from (_quoted(flag, str(text)) for text in value)
        case bool():
            yield f"{flag} {'yes' if value else 'no'}"
        case _:
            yield _quoted(flag, str(value))


def _quoted(flag: str, text: str) -> str:
    """Join a flag and its value, with the quotes that a shell needs."""
    # After a space, argparse would take a value such as "-M" for another flag.
    start = flag + ("=" if text.startswith("-") else " ")
    if re.fullmatch(r"[\w./+-]+", text):
        return start + text
    # Double quotes also work on Windows.
    return start + (shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"')
