"""What the benchmarks share: timing whole processes, and printing tables."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

RCLI = str(Path(sys.executable).with_name("rcli"))


class Cost(NamedTuple):
    seconds: float  # by the clock
    cpu: float  # user plus system time, which other work on the machine disturbs less
    user: float
    megabytes: float
    output: str


def measure(*command, repeats=1):
    """The least of each time over some runs of a process, with the quickest run's peak memory and output."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as child:
            output = child.stdout.read().decode()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{command} failed:\n{output}")
        seconds = time.perf_counter() - start
        cpu = usage.ru_utime + usage.ru_stime
        costs.append(Cost(seconds, cpu, usage.ru_utime, usage.ru_maxrss / 1024, output))
    return min(costs)._replace(cpu=min(cost.cpu for cost in costs), user=min(cost.user for cost in costs))


def quickest(work, repeats):
    """The least time of some calls in this process, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    row(*cells)
    row(*["---"] * len(cells))
