"""Units of time, and the dates that a trajectory's numbers stand for."""

from datetime import datetime, timedelta

from bayes_hc.core.errors import unknown

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800, "month": 2629800, "year": 31557600}

_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "w": "week"}


def unit_named(name: object, place: str) -> str:
    """ "Days", "day" and "d" all give "day"."""
    word = str(name).strip().lower()
    for form in (word, word.removesuffix("s") if len(word) > 2 else word):
        if form in SECONDS or form in _SHORT:
            return _SHORT.get(form, form)
    raise unknown("unit", name, SECONDS, place)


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
