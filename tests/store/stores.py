"""Small stores, and ways to see what a run has done to one."""

import hresflow
from hresflow.store.checkpoint import FOLDER
from tests.studies.samples import diesel_only

UNCERTAIN = {"load.constant_kw": {"normal": {"mean": 10, "sd": 1}}, "scenarios.validation_years": 20}


def sweep(sizes=(11, 13), changes=None):
    return diesel_only(UNCERTAIN | {"sweep": {"diesel.size_kw": list(sizes)}} | (changes or {}))


def trials():
    """A sensitivity analysis of three trials, with diesels of 12, 11 and 13 kW."""
    parameters = {"diesel.size_kw": {"min": 11, "max": 13}}
    return diesel_only({"sensitivity": {"method": "one_at_a_time", "parameters": parameters}})


def run(study, store, **options):
    """Return the results in memory, where a later run can't change them."""
    return hresflow.run(study, store, workers=1, progress=False, **options).load()


def versions(store):
    """Each file's inode and time, which a rewrite changes even if the bytes stay the same."""
    files = (path for path in store.rglob("*") if path.is_file())
    return {
        path.relative_to(store).as_posix(): (path.stat().st_ino, path.stat().st_mtime_ns) for path in files
    }


def written(store, before):
    return {key for key, version in versions(store).items() if before.get(key) != version}


def cases_run(store, before):
    return sum(key.startswith(f"{FOLDER}/cases/") for key in written(store, before))
