"""The options that say what to read, and how."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bayes_hc as hc
from bayes_hc.core.errors import InputError


def add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--graph",
        action="append",
        required=True,
        metavar="[NAME=]FILE",
        help="the network; repeat it for layers, each with its own neighbour parameter",
    )
    parser.add_argument("--nodes", metavar="FILE", help="a table with a node column, for nodes that have no edge")


def add_log(parser: argparse.ArgumentParser) -> None:
    """The log and its network."""
    parser.add_argument("events", metavar="EVENTS", help="a log with the columns time, node and state")
    add_network(parser)
    parser.add_argument("--start", metavar="T", help="when observation began (default: the earliest row)")
    parser.add_argument("--end", metavar="T", help="when observation ended (default: the latest row)")


def network(options: argparse.Namespace) -> Any:
    from bayes_hc.io.networks import read_network

    return read_network(_graphs(options.graph), options.nodes)


def log(options: argparse.Namespace) -> Any:
    return hc.load(options.events, _graphs(options.graph), options.nodes, options.start, options.end)


def _graphs(texts: Sequence[str]) -> str | dict[str, str]:
    """One file, or named layers. Among several, a file with no name is named after itself."""
    layers = {}
    for text in texts:
        name, equals, file = text.partition("=")
        if not equals or os.path.exists(text):
            if len(texts) == 1:
                return text
            name, file = Path(text).name.partition(".")[0], text
        if name in layers:
            raise InputError(f"--graph gives the layer {name!r} twice. Name each one: --graph NAME=FILE.")
        layers[name] = file
    return layers
