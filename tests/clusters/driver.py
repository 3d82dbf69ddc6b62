"""The hresflow command, with a signal to itself at a chosen point of its writing.

    python driver.py SIGNAL entries|files COUNT DELAY_SECONDS ARGUMENTS...

`entries` counts finished pieces of work. `files` counts every file that is opened for writing, moved or
removed. Counting, not timing, puts the signal in the midst of the run on any machine.
"""

import itertools
import os
import signal
import sys
import threading

from hresflow.cli import main
from hresflow.store.location import Location


def signal_at(name, counted, count, delay_seconds):
    steps, write = itertools.count(1), Location.write

    def step():
        if next(steps) == int(count):
            send = threading.Timer(float(delay_seconds), os.kill, (os.getpid(), signal.Signals[name]))
            send.start() if float(delay_seconds) else send.run()

    def write_and_count(location, key, *arguments, **options):
        write(location, key, *arguments, **options)
        if "/work/" in key:
            step()

    def count_files(event, arguments):
        writes = event in ("os.rename", "os.remove") or (event == "open" and arguments[2] & os.O_WRONLY)
        if writes and ".zarr" in str(arguments[0]):
            step()

    if counted == "entries":
        Location.write = write_and_count
    else:
        sys.addaudithook(count_files)


if __name__ == "__main__":
    signal_at(*sys.argv[1:5])
    del sys.argv[1:5]
    main()
