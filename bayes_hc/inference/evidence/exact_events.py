"""Every change was seen at its time, so rate tables hold all that the logs say."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_hc.core.errors import Fault, InputError
from bayes_hc.core.notices import Notice, note, warning
from bayes_hc.data.observations import Observations, Source, Stream
from bayes_hc.data.summary import Summary, joint_data, joint_notices, joint_tables, own_tables
from bayes_hc.data.table import RateTable
from bayes_hc.inference.evidence.base import Evidence
from bayes_hc.inference.identify import table_notices, weakness
from bayes_hc.inference.likelihoods.base import Likelihood
from bayes_hc.inference.likelihoods.rate_table import impossible_rows, likelihood_of
from bayes_hc.inference.log_doubts import early_ends
from bayes_hc.inference.pooling import Sharing, are_separate, fit_separately, sharing_of
from bayes_hc.inference.request import METHODS, NODE_METHODS, Request
from bayes_hc.inference.summaries import history_of, summarise_all
from bayes_hc.kernels.history import History
from bayes_hc.kernels.strata import group_count
from bayes_hc.kernels.tabulate import tabulate
from bayes_hc.model.model import Model
from bayes_hc.model.parameter import Parameter, assign_values
from bayes_hc.model.priors.base import Prior
from bayes_hc.model.priors.defaults import default_prior
from bayes_hc.results.fit import Fit
from bayes_hc.results.settings import Settings

_SAMPLING_BUDGET = 400_000  # by size and not by the clock, so that every machine gives the same report
_MOST_CLASS_WORK = 100_000_000  # rows times degrees
_FEW_GROUPS, _MOST_CLASS_GROUPS, _MOST_CLASS_CELLS = 150, 500, 1_000_000
_NO_CLASSES = "The paper's methods were left out: {reason}."
_LEFT_OUT = (
    "class-bayes was left out: its table of {classes:,} classes would take more than about ten seconds to sample. Ask "
    "for it with --method class-bayes."
)


@dataclass(frozen=True, eq=False)
class ExactEvents(Evidence):
    tables: Mapping[str, RateTable]
    left_out: Sequence[Notice]

    def default_priors(self, fixed: Mapping[Parameter, float], alone: bool = False) -> dict[Parameter, Prior]:
        parts = own_tables(self.summaries, self.sharing.apart) if alone else [self.tables]
        return {name: prior for part in parts for name, prior in table_priors(part["node"], fixed).items()}

    def refuse(self, methods: Sequence[str], settings: Settings) -> None:
        for label, path in (
            self.seen.paths.items() if impossible_rows(self.tables["node"], settings.fixed).any() else ()
        ):
            table = self.summaries[label].tables["node"]
            own = {name: name.of_trajectory(label, settings.pooling) for name in table.parameters}
            fixed = {name: settings.fixed[full] for name, full in own.items() if full in settings.fixed}
            if impossible_rows(table, fixed).any():
                raise _impossible(history_of(path, self.model), fixed, label)

    def notices(self, settings: Settings) -> list[Notice]:
        # A member of a family needs no events of its own.
        owners = {name: family for family, members in settings.families.items() for name in members}
        table = self.tables["node"].renamed(owners) if owners else self.tables["node"]
        return [
            *early_ends(self.seen.paths, self.model, settings.fixed, self.data["events"]),
            *joint_notices({label: summary.notices for label, summary in self.summaries.items()}),
            *table_notices(table, settings.fixed, self.data["edges"] > 0),
            *self.left_out,
        ]

    def likelihood(self, method: str, settings: Settings) -> Likelihood:
        return likelihood_of(self.tables[_kind(method)], settings.fixed)

    def fit(self, method: str, settings: Settings) -> Fit:
        if are_separate(settings):
            parts = own_tables(self.summaries, settings.pooling)
            fit = fit_separately(
                method, [likelihood_of(part[_kind(method)], settings.fixed) for part in parts], settings
            )
        else:
            fit = super().fit(method, settings)
        return replace(fit, notices=[*weakness(self.tables[_kind(method)]), *fit.notices])


def exact_events(seen: Observations, model: Model, request: Request) -> ExactEvents:
    sharing, reason = sharing_of(model, request, len(seen.sources)), _why_no_classes(seen, model)
    reason = reason or (_too_many_groups(seen, model) if request.methods is None else "")
    methods = _methods(seen.sources.values(), request, sharing, reason)
    left_out = [note("method-left-out", _NO_CLASSES, reason=reason)] * bool(reason and request.methods is None)
    summaries = summarise_all(seen.sources, model, "class" in map(_kind, methods), request.scheduler, sharing.apart)
    model, data = next(iter(summaries.values())).model, joint_data({k: s.data for k, s in summaries.items()})
    tables = joint_tables(summaries, sharing.apart)
    if request.methods is None and "class-bayes" in methods and _is_slow_to_sample(tables["class"]):
        methods.remove("class-bayes")
        left_out.append(warning("method-left-out", _LEFT_OUT, classes=len(tables["class"])))
    return ExactEvents(seen, model, data, tables["node"].parameters, methods, sharing, summaries, tables, left_out)


def _kind(method: str) -> str:
    return "node" if method in NODE_METHODS else "class"


def _is_slow_to_sample(table: RateTable) -> bool:
    return table.features.nnz + 20 * len(table) > _SAMPLING_BUDGET


def _why_no_classes(seen: Observations, model: Model) -> str:
    if model.effects:
        return "the paper's holding classes need a rate that is linear in its parameters, which covariates are not"
    for path in (path for path in seen.paths.values() if path.network.mixes):
        if not path.network.can_be_listed or path.network.degrees()[path.nodes].sum() > _MOST_CLASS_WORK:
            return (
                "the paper's holding classes are counted edge by edge, and the groups that mix are too large for that"
            )
    return ""


def _too_many_groups(seen: Observations, model: Model) -> str:
    """A class has an entry for every group, so its table grows with the events times the groups."""
    tables = [path.network.attributes for path in seen.paths.values() if model.by]
    groups = sum(group_count(tables, column) for column in model.by.values())
    cells = groups * sum(len(path.times) for path in seen.paths.values())
    if groups <= _FEW_GROUPS or (groups <= _MOST_CLASS_GROUPS and cells <= _MOST_CLASS_CELLS):
        return ""
    return f"with {groups:,} rates by group, they would take long. To run one, name it in --method"


def _methods(sources: Collection[Source], request: Request, sharing: Sharing, reason: str) -> list[str]:
    possible = NODE_METHODS if reason else METHODS
    if sharing.grouped or "partial" in sharing.apart.values():
        possible, reason = ("bayes",), "partial pooling is a Bayesian model of the node table"
    elif any(isinstance(source, Summary) and "class" not in source.tables for source in sources):
        possible, reason = NODE_METHODS, "the stored tables hold no class table"
    is_large = sharing.apart or any(isinstance(source, Stream) for source in sources)
    return request.chosen_methods(possible[:2] if is_large else possible, possible, reason)


def table_priors(table: RateTable, fixed: Mapping[Parameter, float]) -> dict[Parameter, Prior]:
    """Both tables have the same events and exposures. A rate with no exposure borrows the largest."""
    factors = {name: fixed.get(name, 1.0) if name.is_factor else 1.0 for name in table.parameters}
    with np.errstate(over="ignore", invalid="ignore"):
        exposures = np.bincount(table.scales, table.exposures * table.coefficients(factors), len(table.parameters))
    exposures = np.where(exposures > 0, exposures, exposures.max() or table.dwell_times.sum() or 1.0)
    pairs = zip(table.parameters, exposures, strict=True)
    return {name: default_prior(name, exposure, int(table.counts.sum())) for name, exposure in pairs}


def table_settings(table: RateTable, request: Request) -> Settings:
    """For a table on its own."""
    fixed = assign_values(request.fix, table.parameters, "--fix")
    return request.settings(fixed, table_priors(table, fixed), {})


def _impossible(history: History, fixed: Mapping[Parameter, float], label: str) -> InputError:
    """The error for the first event whose rate is zero whatever the free parameters are."""
    tabulation, source = tabulate(history, with_classes=False), history.trajectory
    events = np.flatnonzero(impossible_rows(tabulation.node_table, fixed)[tabulation.event_rows])
    row, transition = history.rows[events[0]], history.model.transitions[history.transitions[events[0]]]
    zeros = [name for name, value in fixed.items() if value == 0]
    remedy = f"Leave {' or '.join(zeros)} free" if zeros else "Add an outside rate to the model"
    move = (
        "leave out --start, so that each trajectory starts with its first case"
        if label
        else "move --start past this row"
    )
    return Fault.IMPOSSIBLE(
        f"node {source.label(row)} goes {transition.name} when the model gives that a rate of "
        f"zero ({len(events):,} in {label or 'all'}). {remedy}, check the network, or {move}.",
        source.place(row),
    )
