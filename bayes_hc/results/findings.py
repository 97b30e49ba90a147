"""All that a fit found, as plain values. The public `Report` adds the methods that show and store it."""

import itertools
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_hc.core.arrays import Floats, evenly
from bayes_hc.core.errors import Fault
from bayes_hc.core.notices import Notice, Noticed
from bayes_hc.core.version import __version__
from bayes_hc.data.summary import Description, Summary, joint_tables
from bayes_hc.data.table import RateTable
from bayes_hc.data.trajectory import Trajectory
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Parameter
from bayes_hc.results.fit import ESTIMATE_FIELDS, Fit
from bayes_hc.results.posterior import Hidden
from bayes_hc.results.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Noticed):
    model: Model
    data: Description
    settings: Settings
    fits: Mapping[str, Fit]
    data_notices: Sequence[Notice]
    summaries: Mapping[str, Summary]  # by trajectory; one alone has the label ""
    paths: Mapping[str, Trajectory]  # likewise, but for those that came as stored tables
    version: str = __version__

    def __getitem__(self, method: str) -> Fit:
        if method not in self.fits:
            raise KeyError(f"the report has no {method!r} fit; it has {', '.join(self.fits)}")
        return self.fits[method]

    def __contains__(self, method: str) -> bool:
        return method in self.fits

    @property
    def path(self) -> Trajectory | None:
        """The trajectory, if there is just one."""
        return self.paths.get("")

    @property
    def has_logs(self) -> bool:
        return bool(self.paths) and set(self.summaries) <= set(self.paths)

    @property
    def can_be_listed(self) -> bool:
        """Whether every pair of nodes in contact can be an edge."""
        return all(path.network.can_be_listed for path in self.paths.values())

    @property
    def stretch_count(self) -> float:
        """Roughly how often the rates of a node change: at its own events and at its neighbours'."""
        return self.data["events"] * (1 + 2 * self.data["edges"] / self.data["nodes"])

    @property
    def hidden(self) -> Hidden | None:
        return self.fits["bayes"].hidden if "bayes" in self.fits else None

    @cached_property
    def tables(self) -> Mapping[str, RateTable]:
        """The "node" table, and the "class" table if a method used it, summed over the trajectories."""
        return joint_tables(self.summaries, self.settings.pooling)

    @cached_property
    def draws(self) -> Mapping[str, Floats]:
        """The draws of `bayes` by parameter, chain after chain. Empty if there are none."""
        chains = self.fits["bayes"].chains if "bayes" in self.fits else {}
        return {name: chains[name].ravel() for name in self.fits["bayes"].parameters} if chains else {}

    @cached_property
    def working_draws(self) -> Mapping[str, Floats]:
        """The same with each coefficient as its factor, and the rates centred. `settings` are in these terms too."""
        return {name: self.fits["bayes"].working_chains[name].ravel() for name in self.draws}

    @cached_property
    def positions(self) -> Mapping[str, int]:
        """Of each free parameter, among them."""
        return {name: index for index, name in enumerate(self["bayes" if self.draws else "mle"].parameters)}

    @property
    def fixed(self) -> dict[Parameter, float]:
        """The fixed values as they were given."""
        effects = self.model.coefficients
        return {k: effects[k].coefficient(v) if k in effects else v for k, v in self.settings.fixed.items()}

    @cached_property
    def notices(self) -> Sequence[Notice]:  # type: ignore[override]
        """Those about the data, and then those about methods."""
        return [*self.data_notices, *(notice for notice, _ in self.method_notices)]

    @cached_property
    def method_notices(self) -> list[tuple[Notice, list[str]]]:
        """Each once, with the methods that have it."""
        shared: dict[str, tuple[Notice, list[str]]] = {}
        for method, fit in self.fits.items():
            for notice in fit.notices:
                shared.setdefault(notice.text, (notice, []))[1].append(method)
        return [(notice.within(", ".join(methods)), methods) for notice, methods in shared.values()]

    @property
    def warnings(self) -> list[str]:
        """Every warning, as text."""
        return list(super().warnings)

    @cached_property
    def uninformed(self) -> set[str]:
        """The parameters whose posterior only repeats the prior, because no time was spent at risk through them."""
        if not self.tables:
            return set(self.fits["bayes"].details.get("uninformed", ()) if "bayes" in self.fits else ())
        table = self.tables["node"]
        return {
            name for name in itertools.compress(table.parameters, ~table.is_exposed) if name in self.settings.priors
        }

    def own(self, parameter: Parameter, trajectory: str) -> Parameter:
        """The parameter that one trajectory has in this one's place."""
        return parameter.of_trajectory(trajectory, self.settings.pooling)

    def values(self, parameters: Sequence[Parameter], trajectory: str = "") -> Floats:
        """[draw, parameter] in working terms, with fixed values filled in. With no posterior, `mle` is the one draw."""
        known: ChainMap[Any, Any] = ChainMap({}, self.settings.fixed, self.working_draws)  # type: ignore[arg-type]
        own = [self.own(parameter, trajectory) for parameter in parameters]
        for parameter in (parameter for parameter in own if parameter not in known):
            working = self["mle"].details.get("working")
            estimate = self["mle"][parameter].estimate if working is None else working.get(parameter)
            known[parameter] = float(parameter.is_factor) if estimate is None else estimate
        length = len(next(iter(self.draws.values()), [0]))
        return np.column_stack([np.broadcast_to(known[parameter], length) for parameter in own]).astype(float)

    def joint_values(
        self, parameters: Sequence[Parameter], trajectory: str, count: int
    ) -> tuple[Floats, Sequence[Floats | None]]:
        """So many of `values`, each with its nodes' own factors [frailty, node], or None."""
        values, factors = self.values(parameters, trajectory), self["bayes"].factors if self.draws else None
        if factors is None:
            return evenly(values, count), [None] * count
        own = factors.values[:, :, self.nodes_of(trajectory)]
        return values[evenly(factors.rows, count)], [own[sample] for sample in evenly(np.arange(len(own)), count)]

    def nodes_of(self, trajectory: str) -> slice:
        """Where one trajectory's nodes stand among all."""
        sizes, number = [path.network.node_count for path in self.paths.values()], list(self.paths).index(trajectory)
        return slice(sum(sizes[:number]), sum(sizes[: number + 1]))

    def need(self, purpose: str) -> None:
        """Refuse work that needs the posterior and the logs, if they are not here."""
        if not self.draws:
            raise Fault.MISSING(
                f"{purpose} needs the posterior, which this report lacks. Fit again with --method bayes."
            )
        if not self.has_logs:
            raise Fault.MISSING(
                f"{purpose} needs the log and the network, but this report is from stored tables. Fit the log."
            )

    def summary(self) -> pd.DataFrame:
        """One row per method and parameter. What a method cannot give is NaN."""
        rows = [
            {"method": method, "parameter": str(name), **asdict(estimate)}
            for method, fit in self.fits.items()
            for name, estimate in fit.parameters.items()
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(ESTIMATE_FIELDS, float))
