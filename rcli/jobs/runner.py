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

_POLL_SECONDS = 0.2  # between two checks that a running job is still wanted


def record(job: Job, outcome: Report) -> Report:
    """The job's line of the results. It has failed, unless `outcome` says otherwise."""
    defaults = {
        "id": job.id,
        "status": "failed",
        "version": REPORT_VERSION,
        "command": job.command,
        **job.files,
        "output": job.output,
        "options": job.options,
        "error": None,
        "report": None,
        "inputs": {},
        "versions": versions(),
    }
    return defaults | outcome


def run_job(job: Job, threads: int, wanted: Callable[[], bool] = lambda: True) -> Report:
    """The job's record. Once `wanted` is false, the job is ended, its files are removed and Abandoned is raised."""
    started = time.monotonic()
    inputs = input_hashes(job)
    with Workspace("rcli-job-") as space:
        (space.folder / "job.json").write_text(json.dumps(asdict(job)))
        outcome = _run_child(space, job.timeout or math.inf, threads, wanted)
    return record(job, outcome | {"inputs": inputs, "seconds": round(time.monotonic() - started, 3)})


def _wait(child: subprocess.Popen[bytes], timeout: float, wanted: Callable[[], bool]) -> int | None:
    """The child's exit code, or None if it is still running after `timeout` seconds."""
    started = time.monotonic()
    while (spent := time.monotonic() - started) < timeout:
        if not wanted():
            raise Abandoned
        with suppress(subprocess.TimeoutExpired):
            return child.wait(min(timeout - spent, _POLL_SECONDS))
    return None


def _run_child(space: Workspace, timeout: float, threads: int, wanted: Callable[[], bool]) -> Report:
    folder = space.folder
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"TMPDIR": str(folder)}
    command = [sys.executable, "-P", "-m", "rcli.jobs.child", str(folder), str(os.getpid())]
    with open(folder / "log", "w+b") as log:
        child = space.start(command, group=True, stdout=log, stderr=log, env=environment)
        code = _wait(child, timeout, wanted)
        if code is None:
            return {"error": f"It timed out after {timeout:g} s."}
        if (folder / "outcome.json").exists():
            return dict(orjson.loads((folder / "outcome.json").read_bytes()))
        log.seek(0)
        return {"error": _cause_of_death(code, log.read())}


def _cause_of_death(code: int, log: bytes) -> str:
    """How a child ended that left no outcome, with the last line that it printed."""
    how = f"was killed by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"ended with code {code}"
    lines = log.decode(errors="replace").strip().splitlines()
    lines = [line for line in lines if not line.startswith("note: ")]  # Rust adds a note after the cause.
    return f"Its process {how}. {lines[-1]}" if lines else f"Its process {how}."
