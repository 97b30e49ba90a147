"""Units of time, and the dates that a trajectory's numbers stand for."""

from datetime import datetime, timedelta

from bayes_hc.core.errors import unknown

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800, "month": 2629800, "year": 31557600}

_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "w": "week"}


def unit_of(word: str) -> str | None:
    """The unit that a word such as "Days", "day" or "d" means."""
    word = word.strip().lower()
    word = word.removesuffix("s") if len(word) > 2 else word
    return word if word in SECONDS else _SHORT.get(word)


def unit_named(name: object, place: str) -> str:
    if (unit := unit_of(str(name))) is None:
        raise unknown("unit", name, SECONDS, place)
    return unit


def origin_date(origin: str) -> datetime | None:
    """The moment that is time 0, if the times were dates."""
    return datetime.fromisoformat(origin) if "T" in origin else None


def as_written(time: float, origin: str, unit: str) -> str:
    """A time as the user's files would have it, to the second or to ten digits."""
    if (date := origin_date(origin)) is None:
        return str(int(origin) + round(time)) if origin else f"{time:.10g}"
    try:
        return (date + timedelta(seconds=round(time * SECONDS[unit]))).isoformat(" ").removesuffix(" 00:00:00")
    except OverflowError:
        return f"{time:.10g}"
