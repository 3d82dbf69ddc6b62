"""A small study with every stage, run as a user would, and compared with an undisturbed run."""

import itertools
import os
import shutil
import signal
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import psutil
import xarray as xr

from tests.clusters.processes import HRESFLOW, running, until

STUDY = """\
name: disturbed
seed: 3
site: {weather: weather.csv}
load: {shape: village, daily_kwh: 480}
pv:
  size_kw: {min: 0, max: 300}
  tilt_deg: 40
  cost: {capital: 1400, om_per_year: 20, life_years: 25}
battery:
  size_kwh: {min: 0, max: 1000, step: 10}
  cost: {capital: 400, life_years: 12}
diesel:
  size_kw: {min: 0, max: 60, step: 5}
  outage: {mttf_hours: 950, mttr_hours: 50}
  fuel_price_per_l: {normal: {mean: 1.5, sd: 0.2}}
  cost: {capital: 600, life_hours: 15000}
scenarios: {search_years: 32, validation_years: 200}
optimize:
  minimize: [npc, unmet_fraction]
  require: [{metric: unmet_fraction, at_most: 0.1}]
  population: 16
  generations: 12
cases:
  one_population: {battery.cost.capital: 200}
  on_islands: {optimize.islands: 2}
"""


class Study:
    """The study's files, and the results of a plain local run."""

    def __init__(self, folder):
        self.inputs, self._logs = folder / "inputs", (folder / f"{n}.log" for n in itertools.count())
        self.inputs.mkdir()
        self.file = self.inputs / "study.yaml"
        self.file.write_text(STUDY)
        pvlib = Path(find_spec("pvlib").origin).parent
        shutil.copy(pvlib / "data" / "703165TY.csv", self.inputs / "weather.csv")
        self.store = folder / "undisturbed.zarr"
        self.run(self.store)
        self.undisturbed = xr.open_datatree(self.store, engine="zarr").load()

    def start(self, out, *options, prefix=(), signal_at=()):
        """Start `hresflow run`. `signal_at` holds the first arguments of driver.py."""
        program = (
            [sys.executable, "-P", Path(__file__).with_name("driver.py"), *signal_at]
            if signal_at
            else HRESFLOW
        )
        log = next(self._logs)
        arguments = ["run", self.file, "--out", out, "--no-report", *options]
        return running([*prefix, *program, *arguments], log, cwd=log.parent)

    def run(self, out, *options, **settings):
        with self.start(out, *options, **settings) as driver:
            return ends(driver, 0)

    @contextmanager
    def held(self, out, *options, prefix=(), entries=6):
        """Yield a driver without a cluster that is frozen in the midst of its search, until `go_on`."""
        with self.start(out, *options, prefix=prefix, signal_at=["SIGSTOP", "entries", entries, 0]) as driver:
            process = psutil.Process(driver.pid)
            until(lambda: process.status() in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE), "the search")
            assert driver.poll() is None, driver.said()
            yield driver

    @contextmanager
    def writing(self, out, *options, prefix=(), part="/work/", after=2):
        """Yield a driver, and the gate at which some process of its run is held in the midst of a write."""
        with Gate(out, part, after) as gate, self.start(out, *options, prefix=prefix) as driver:
            until(lambda: gate.held() or driver.poll() is not None, "a write")
            assert driver.poll() is None, driver.said()
            yield driver, gate

    def command(self, *arguments, exit_code=0, prefix=()):
        """Run any command of hresflow to its end, and return what it said."""
        log = next(self._logs)
        with running([*prefix, *HRESFLOW, *arguments], log, cwd=log.parent) as process:
            return ends(process, exit_code)

    def check(self, out):
        """Assert that a store equals the undisturbed one, to the last digit."""
        found = xr.open_datatree(str(out), engine="zarr").load()
        assert found.attrs["status"] == "complete"
        assert found["samples"]["npc"].std() > 0
        assert set(found.groups) == set(self.undisturbed.groups)
        for node in found.subtree:
            expected = self.undisturbed[node.path].to_dataset()
            xr.testing.assert_equal(node.to_dataset(), expected)


class Gate:
    """Holds every write to a part of a store but each process's first few. See gate/sitecustomize.py."""

    def __init__(self, out, part="/work/", after=2):
        self.file = out.with_suffix(".gate")
        self.file.write_text(f"{part} {after}")

    def held(self):
        """Return the processes that have been held."""
        return {int(sign.suffix.removeprefix(".held-")) for sign in self.file.parent.glob("*.held-*")}

    def open(self):
        self.file.unlink(missing_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.open()


def go_on(driver):
    os.kill(driver.pid, signal.SIGCONT)


def ends(driver, *exit_codes):
    """Wait for a driver, check that it left in good order, and return what it said."""
    driver.wait(300)
    assert driver.returncode in exit_codes, driver.said()
    assert "Traceback" not in driver.said(), driver.said()
    return driver.said()
