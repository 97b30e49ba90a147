"""The one exception for bad input, and the checks and phrases that its messages share."""

import difflib
import math
import numbers
from collections.abc import Iterable
from itertools import islice


class InputError(ValueError):
    """The input cannot be used. The message says where, what is wrong and what to do."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names with commas, and cut a long list short."""
    shown = [str(name) for name in islice(names, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def near_matches(name: str, options: Iterable[str]) -> str:
    """Return " Did you mean ...?", or nothing if no option is close."""
    folded = {option.casefold(): option for option in options}
    close = difflib.get_close_matches(name.casefold(), folded, n=3)
    return f" Did you mean {' or '.join(repr(folded[match]) for match in close)}?" if close else ""


def unknown(kind: str, name: object, options: Iterable[str], place: str = "") -> InputError:
    """Build the error for a name that is not among the options."""
    options = list(options)
    prefix = f"{place}: " if place else ""
    return InputError(
        f"{prefix}unknown {kind} {name!r}.{near_matches(str(name), options)} Use one of: {listing(options)}."
    )


def plural(count: int, noun: str, many: str = "") -> str:
    """Return "1 event" or "2 events"."""
    return f"{count:,} {noun if count == 1 else many or noun + 's'}"


def finite_number(value: object, name: str, minimum: float = -math.inf) -> float:
    """Return `value` as a float, or explain why it cannot serve as `name`."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or number < minimum:
        limit = "" if minimum == -math.inf else f", {minimum:g} or more"
        raise InputError(f"{name} is {value!r}. Give a finite number{limit}.")
    return number


def whole_number(value: object, name: str, minimum: int = 0) -> int:
    """Return `value` as an int, or explain why it cannot serve as `name`."""
    if isinstance(value, numbers.Integral):
        number: float = int(value)
    else:
        number = finite_number(value, name)
    if number != int(number) or number < minimum:
        raise InputError(f"{name} is {value!r}. Give a whole number, {minimum} or more.")
    return int(number)
