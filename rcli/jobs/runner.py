"""Run one job in a child process, so that a crash or a time-out takes nothing else with it."""

from __future__ import annotations

import json
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

import orjson

from rcli.jobs.joblist import Job
from rcli.jobs.provenance import input_hashes, versions
from rcli.runtime.machine import THREAD_VARIABLES
from rcli.runtime.reports import REPORT_VERSION, Report
from rcli.runtime.workspace import Abandoned, Workspace


def record(job: Job, outcome: Report) -> Report:
    head = {"id": job.id, "status": "failed", "version": REPORT_VERSION, "command": job.command, **job.files}
    return (
        head
        | {
            "output": job.output,
            "options": job.options,
            "error": None,
            "report": None,
            "inputs": {},
            "versions": versions(),
        }
        | outcome
    )


def run_job(job: Job, threads: int, wanted: Callable[[], bool] = lambda: True) -> Report:
    """Raises Abandoned, with the job ended and its files removed, once `wanted` is false."""
    started = time.monotonic()
    inputs = input_hashes(job)
    with Workspace("rcli-job-") as space:
        (space.folder / "job.json").write_text(json.dumps(asdict(job)))
        outcome = _run_child(space, job.timeout or math.inf, threads, wanted)
    return record(job, outcome | {"inputs": inputs, "seconds": round(time.monotonic() - started, 3)})


def _wait(child: subprocess.Popen[bytes], timeout: float, wanted: Callable[[], bool]) -> int | None:
    started = time.monotonic()
    while (spent := time.monotonic() - started) < timeout:
        if not wanted():
            raise Abandoned
        with suppress(subprocess.TimeoutExpired):
            return child.wait(min(timeout, spent + 0.2) - spent)
    return None


def _run_child(space: Workspace, timeout: float, threads: int, wanted: Callable[[], bool]) -> Report:
    folder = space.folder
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"TMPDIR": str(folder)}
    command = [sys.executable, "-P", "-m", "rcli.jobs.child", str(folder), str(os.getpid())]
    with open(folder / "log", "w+b") as log:
        code = _wait(space.start(command, group=True, stdout=log, stderr=log, env=environment), timeout, wanted)
        if code is None:
            return {"error": f"It timed out after {timeout:g} s."}
        if (folder / "outcome.json").exists():
            return dict(orjson.loads((folder / "outcome.json").read_bytes()))
        log.seek(0)
        lines = log.read().decode(errors="replace").strip().splitlines()
    last = [line for line in lines if not line.startswith("note: ")][-1:]  # Rust adds a note after the cause.
    how = f"was killed by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"ended with code {code}"
    return {"error": " ".join([f"Its process {how}.", *last])}
