"""Small studies whose PV and wind come from profiles, so that their answers can be worked by hand."""

import numpy as np
import pandas as pd

import hresflow
from hresflow.studies.preparation import Preparer

HOUR = np.arange(8760) % 24
SUN = np.where((HOUR >= 6) & (HOUR < 18), 0.5, 0.0)  # 6 kWh a day for each kW
EVENING = np.where(HOUR >= 18, 16.0, 4.0)  # 168 kWh a day


def hourly_file(folder, name, values):
    stamps = pd.date_range("2018-01-01", periods=8760, freq="h", name="time")
    pd.DataFrame({name: values}, stamps).to_csv(folder / f"{name}.csv")
    return str(folder / f"{name}.csv")


def sunny_study(folder, **sections):
    return {
        "load": {"file": hourly_file(folder, "load_kw", EVENING)},
        "pv": {
            "size_kw": {"min": 0, "max": 100, "step": 1},
            "profile": hourly_file(folder, "output_kw", SUN),
            "cost": {"capital": 1000},
        },
        "battery": {"size_kwh": {"min": 0, "max": 200}, "min_soc": 0.2, "discharge_efficiency": 0.75},
        "diesel": {"size_kw": {"min": 0, "max": 30, "step": 2}},
        "scenarios": {"weather": "record"},
    } | sections


def case_of(study):
    return Preparer().case(hresflow.load_study(study))
