"""The names of a case in the checkpoint. They must hold all that changes what is stored under them."""

from dataclasses import astuple, dataclass
from typing import Any

from hresflow.config.cases import Cases
from hresflow.config.fingerprint import fingerprint
from hresflow.config.study import VARYING, Study


@dataclass(frozen=True)
class Scope:
    """How much of each case a study keeps."""

    alone: bool  # the only case also gets references and a diagnosis of its weather
    details: bool  # samples, patterns, costs and hourly flows; the trials of a sensitivity analysis have none

    @classmethod
    def of(cls, cases: Cases) -> "Scope":
        """Return a study's scope."""
        return cls(alone=len(cases) == 1, details=cases.base.sensitivity is None)


def stated_settings(study: Study) -> dict[str, Any]:
    """Return a study without its defaults, so that a later release with more keys finds the same."""
    # An empty section counts where it may be absent: `grid: {}` is a grid.
    return {
        key: value
        for key, value in study.model_dump(exclude_defaults=True).items()
        if value != {} or Study.model_fields[key].default is None
    }


def case_keys(study: Study, input_names: dict[str, str], scope: Scope) -> tuple[str, str]:
    """Return the names of a case's result and of its work. More validation years change only the first."""
    settings = {
        key: value for key, value in stated_settings(study).items() if key not in (*VARYING, "name", "limits")
    }
    store, scenarios = settings.pop("store", None), settings.pop("scenarios", {})
    validation_years = scenarios.pop("validation_years", None)
    work = fingerprint(settings, scenarios, input_names)
    return fingerprint(work, store, validation_years, astuple(scope)), work
