"""What a fit's report says, in blocks that the terminal and the notebook both show."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from bayes_hc.core.errors import plural
from bayes_hc.report.blocks import Block, Facts, Notes, Table, number, span
from bayes_hc.report.reading import what_was_read

if TYPE_CHECKING:
    from bayes_hc.report.report import Report


def report_blocks(report: "Report", truth: Mapping[str, float] | None = None) -> list[Block]:
    return [
        what_was_read(report.data),
        estimates(report, truth),
        assumptions(report),
        Notes("Warnings", report.warnings),
    ]


def estimates(report: "Report", truth: Mapping[str, float] | None = None) -> Table:
    header = ["parameter", "method", *(["truth"] if truth else []), "estimate", "sd"]
    header.append(f"{100 * report.settings.interval:g}% interval")
    if any(fit.divergences is not None for fit in report.fits.values()):
        header += ["R-hat", "ESS bulk", "ESS tail", "MCSE"]
    rows: list[list[str]] = []
    for name in dict.fromkeys(name for fit in report.fits.values() for name in fit.parameters):
        rows += [[]] if rows and len(report.fits) > 1 else []
        label = name
        for method, fit in report.fits.items():
            if (p := fit.parameters.get(name)) is not None:
                row = [label, method, *([number(truth[name])] if truth else [])]
                row += [number(p.estimate), number(p.sd, 3), span(p.lower, p.upper)]
                if p.r_hat is not None:
                    row += [f"{p.r_hat:.3f}", f"{p.ess_bulk or 0:,.0f}", f"{p.ess_tail or 0:,.0f}", number(p.mcse, 2)]
                rows.append(row + [""] * (len(header) - len(row)))
                label = ""
    return Table(f"Estimates, per node and {report.data['time_unit'] or 'unit of time'}", header, rows, text_columns=2)


def assumptions(report: "Report") -> Facts:
    settings, fits = report.settings, report.fits
    rates = "; ".join(f"{change} at {rate}" for change, rate in report.model.rates.items())
    items = [("model", f"{report.model.name}: {rates}")]
    items += [("fixed", f"{name} = {value:g}") for name, value in settings.fixed.items()]
    if sampled := {method: fit for method, fit in fits.items() if fit.divergences is not None}:
        items += [("prior", f"{name} ~ {p}" + " (default)" * p.default) for name, p in settings.priors.items()]
    for method, fit in sampled.items():
        run = f"{fit.details['chains']} chains of {fit.details['draws']:,} draws"
        again = f", at attempt {fit.details['attempts']}" if fit.details.get("attempts", 1) > 1 else ""
        items.append((method, f"{run}, {plural(fit.divergences or 0, 'divergence')}{again}, seed {settings.seed}"))
    items += [(m, f"log-likelihood {f.log_likelihood:.3f}") for m, f in fits.items() if f.log_likelihood is not None]
    if solvers := [method for method, fit in fits.items() if "weights" in fit.details]:
        text = f"the paper's Algorithm 1 with {settings.ls_rates} class rates and {settings.ls_weights} weights"
        items.append(("/".join(solvers), f"{text}. It can be far off, and its sd does not show that."))
    if "bayes" in fits and len(fits) > 1:
        items.append(("to quote", "bayes. It and mle also use who changed; the others use only the network's waits."))
    return Facts("How they were made", items)
