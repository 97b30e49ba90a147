"""Options that several commands share."""

import argparse
import json
from collections.abc import Sequence
from typing import Any, NoReturn

from bayes_hc.core.errors import InputError

MODELS = "contact (or sis), reversible, si, sir, seir, sirs, or a TOML file"


class Parser(argparse.ArgumentParser):
    """Reports bad arguments like any other bad input. It takes no abbreviations, which a new option could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", default="contact", help=f"{MODELS} (default: contact)")


def add_settings(parser: argparse.ArgumentParser, flag: str, metavar: str, text: str) -> None:
    """A repeatable NAME=VALUE option; `pairs` reads it."""
    parser.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def add_seed(parser: argparse.ArgumentParser, default: int | None = None) -> None:
    parser.add_argument("--seed", type=int, default=default, metavar="N", help="makes the result repeatable")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def pairs(texts: Sequence[str], flag: str) -> dict[str, Any]:
    settings = {}
    for text in texts:
        # An index may hold an equals sign, as in beta[age<=5]=0.
        cut = text.find("]") + 1 if 0 <= text.find("[") < text.find("=") else 0
        rest, equals, value = text[cut:].partition("=")
        name = (text[:cut] + rest).strip()
        if not (name and equals and value.strip()):
            raise InputError(f"{flag} {text!r} is not NAME=VALUE. Join the name and its value with an equals sign.")
        if name in settings:
            raise InputError(f"{flag} gives {name} twice. Remove one.")
        settings[name] = value.strip()
    return settings


def show(result: Any, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)
