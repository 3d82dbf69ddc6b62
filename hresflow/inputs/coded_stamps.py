"""Time that is written as one number."""

import re

import numpy as np

from hresflow.inputs.stamps import DAY_S, Stamps, read_stamps, usual_step_s
from hresflow.inputs.table import Table

TIME_NAME = (
    r".*\b(time|timestamp|date|datetime|datum|zeit|zeitstempel|fecha|epoch|unix|yyyymmdd\w*|ts|utc)\b.*"
)
EXCEL_EPOCH_DAYS = 25569


def coded_stamps(table: Table, column: int) -> Stamps | None:
    """Read 2023123123, Unix time or a spreadsheet's day count. Return None for other numbers."""
    sample = [cell.strip() for cell in table.sample(column)]
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[012])[0-3]\d(\d\d){0,3}", cell) for cell in sample):
        return read_stamps(table, column)
    if not all(re.fullmatch(r"\d{5}([.,]\d+)?|\d{9,13}([.,]0*)?", cell) for cell in sample):
        return None
    values = table.numbers(column)
    steps = np.diff(values)
    if np.isnan(values).any() or max(np.mean(steps >= 0), np.mean(steps <= 0)) < 0.99 or not steps.any():
        return None
    if values.max() < 80_000:
        if not re.fullmatch(TIME_NAME, table.words[column]) and np.median(np.abs(steps)) > 0.042:
            return None
        seconds, offsets = np.round((values - EXCEL_EPOCH_DAYS) * 1440).astype(np.int64) * 60, None
    else:
        seconds = np.round(values / (1000 if values.max() > 1e11 else 1)).astype(np.int64)
        offsets = np.zeros(len(values), np.int64)
        if usual_step_s(seconds) % 5 or seconds.max() > 1e10:
            return None
    return Stamps(seconds // DAY_S, seconds % DAY_S, offsets)
