"""Holds any process of a test in the midst of a write to NAME.zarr, for as long as NAME.gate exists.

The gate's text names a part of the path, and how many such files pass first. A held file is written but not
yet in place. Its process says so by making NAME.held-PID.
"""

import itertools
import os
import sys
import time
from pathlib import Path

passed = {}


def hold(event, arguments):
    if event != "os.rename" or ".zarr/" not in str(arguments[1]):
        return
    name, _, key = str(arguments[1]).partition(".zarr/")
    gate = Path(f"{name}.gate")
    try:
        part, count = gate.read_text().split()
    except FileNotFoundError:
        return
    if part in key and next(passed.setdefault(gate, itertools.count())) >= int(count):
        Path(f"{name}.held-{os.getpid()}").touch()
        while gate.exists():
            time.sleep(0.01)


sys.addaudithook(hold)
