"""The report: every method's answer to one question, with what was read and what to beware of."""

import copy
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from bayes_hc import __version__
from bayes_hc.core.model import Model
from bayes_hc.core.table import RateTable
from bayes_hc.core.trajectory import Trajectory
from bayes_hc.inference.priors import parse_prior
from bayes_hc.inference.result import ESTIMATE_FIELDS, Fit, Settings
from bayes_hc.report import blocks, content

JSON_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Report(blocks.Document):
    """Print it, show it in a notebook, or take `summary()` or `to_dict()`. `report["bayes"]` is one method's fit."""

    model: Model
    data: Mapping[str, Any]
    settings: Settings
    fits: Mapping[str, Fit]
    data_warnings: tuple[str, ...]
    tables: Mapping[str, RateTable]
    path: Trajectory | None
    version: str = field(default=__version__)

    def __getitem__(self, method: str) -> Fit:
        if method not in self.fits:
            raise KeyError(f"the report has no {method!r} fit; it has {', '.join(self.fits)}")
        return self.fits[method]

    def __contains__(self, method: str) -> bool:
        return method in self.fits

    @property
    def warnings(self) -> list[str]:
        """Those about the data, and then those about methods. One that several methods share appears once."""
        shared: dict[str, list[str]] = {}
        for method, fit in self.fits.items():
            for warning in fit.warnings:
                shared.setdefault(warning, []).append(method)
        return [*self.data_warnings, *(f"{', '.join(methods)}: {warning}" for warning, methods in shared.items())]

    def summary(self) -> pd.DataFrame:
        """One row per method and parameter. What a method cannot give is NaN."""
        rows = [
            {"method": method, "parameter": name, **asdict(estimate)}
            for method, fit in self.fits.items()
            for name, estimate in fit.parameters.items()
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(ESTIMATE_FIELDS, float))

    def to_dict(self) -> dict[str, Any]:
        """What `bayes-hc fit --json` prints."""
        settings = self.settings
        return {
            "format": JSON_FORMAT,
            "version": self.version,
            "model": self.model.name,
            "model_definition": self.model.to_dict(),
            "data": copy.deepcopy(dict(self.data)),
            "fits": {method: fit.to_dict() for method, fit in self.fits.items()},
            "priors": {name: prior.text() for name, prior in settings.priors.items()},
            "default_priors": [name for name, prior in settings.priors.items() if prior.default],
            "fixed": dict(settings.fixed),
            **{name: getattr(settings, name) for name in _PLAIN_SETTINGS},
            "warnings": self.warnings,
        }

    @classmethod
    def from_dict(
        cls,
        stored: Mapping[str, Any],
        tables: Mapping[str, RateTable],
        path: Trajectory | None,
        draws: Mapping[str, Any],
    ) -> "Report":
        priors = {
            name: replace(parse_prior(text, "report.json"), default=name in stored["default_priors"])
            for name, text in stored["priors"].items()
        }
        settings = Settings(stored["fixed"], priors, **{name: stored[name] for name in _PLAIN_SETTINGS})
        fits = {method: Fit.from_dict(method, fit, draws.get(method)) for method, fit in stored["fits"].items()}
        about_methods = len({warning for fit in fits.values() for warning in fit.warnings})
        about_data = tuple(stored["warnings"][: len(stored["warnings"]) - about_methods])
        model = Model(**stored["model_definition"])
        return cls(model, stored["data"], settings, fits, about_data, tables, path, stored["version"])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Store the report with its tables, its log and its draws. `hc.load_report` opens it again."""
        from bayes_hc.io.store import save_report

        save_report(self, folder)

    def blocks(self) -> list[blocks.Block]:
        return content.report_blocks(self)


_PLAIN_SETTINGS = ("interval", "ls_rates", "ls_weights", "seed")
