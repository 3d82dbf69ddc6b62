"""Go through every case before any work starts: read its files, name it, and add up the plan."""

from dataclasses import dataclass

from hresflow.config.cases import Cases, Index, find_cases
from hresflow.config.fingerprint import plain
from hresflow.config.study import Study
from hresflow.config.units import unit_of
from hresflow.errors import InputError
from hresflow.store.manifest import CaseRecord, Manifest
from hresflow.studies.naming import Scope, case_keys, stated_settings
from hresflow.studies.plan import Plan, check_limits, check_years, effort
from hresflow.studies.preparation import Case, Preparer, input_names


@dataclass
class Preflight:
    """A study that is ready to run."""

    cases: Cases
    manifest: Manifest
    plan: Plan
    hashes: dict[str, str]  # of each file, by name
    warnings: list[str]
    preparer: Preparer
    latest: tuple[Index, Case] | None = None  # saves a plain study from being prepared twice

    def refuse_faulty_cases(self) -> None:
        """Raise each distinct fault once, with the first case that has it."""
        first: dict[str, str] = {}
        for index, record in zip(self.cases, self.manifest.cases, strict=True):
            if record.error:
                first.setdefault(record.error, f"{self.cases.label(index)}: " if index else "")
        if first:
            raise InputError("\n".join([label + error for error, label in first.items()][:20]))

    def case(self, index: Index) -> Case:
        """Return a prepared case."""
        if self.latest and self.latest[0] == index:
            return self.latest[1]
        return self.preparer.case(self.cases.study(index))


def preflight(study: Study) -> Preflight:
    """Check a study against its files and limits. A faulty case among good ones is noted, not refused."""
    cases = find_cases(study)
    axes = [
        {
            "name": axis.name,
            "labels": axis.labels,
            "long_name": axis.long_name,
            "units": unit_of(axis.long_name),
        }
        for axis in cases.axes
    ]
    manifest = Manifest(plain(stated_settings(study)), axes, [])
    checked = Preflight(cases, manifest, Plan(), {}, [], Preparer())
    for index in cases:
        case_study = cases.study(index)
        check_years(case_study)
        try:
            case = checked.preparer.case(case_study)
        except InputError as error:
            manifest.cases.append(CaseRecord(error=str(error)))
            continue
        # The first case stands for all, so that a study far too large is refused at once.
        check_limits(cases, checked.plan.plus(effort(case), 1 if checked.latest else len(cases)))
        _add(checked, index, case)
    if checked.latest is None:
        checked.refuse_faulty_cases()
    return checked


def _add(checked: Preflight, index: Index, case: Case) -> None:
    names = input_names(case.inputs)
    key, work = case_keys(case.study, names, Scope.of(checked.cases))
    checked.manifest.cases.append(CaseRecord(key, work, names))
    checked.plan, checked.latest = checked.plan.plus(effort(case)), (index, case)
    checked.warnings = list(dict.fromkeys(checked.warnings + case.all_warnings()))
    for data in case.inputs.by_path().values():
        checked.hashes |= data.attrs.get("files", {})
