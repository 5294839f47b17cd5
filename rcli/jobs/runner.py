"""Run one job in a child process, so that a crash or a time-out takes nothing else with it."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import orjson

from rcli.common.reports import REPORT_VERSION, Report
from rcli.jobs.joblist import Job
from rcli.jobs.provenance import input_hashes, versions

_THREAD_VARIABLES = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")]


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


def run_job(job: Job, threads: int) -> Report:
    started, inputs = time.monotonic(), input_hashes(job)
    with tempfile.TemporaryDirectory(prefix="rcli-job-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "job.json").write_text(json.dumps(asdict(job)))
        outcome = _run_child(folder, job.timeout, threads)
    return record(job, outcome | {"inputs": inputs, "seconds": round(time.monotonic() - started, 3)})


def _run_child(folder: Path, timeout: float | None, threads: int) -> Report:
    environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {"TMPDIR": str(folder)}
    command = [sys.executable, "-P", "-m", "rcli.jobs.child", str(folder)]
    with (
        open(folder / "log", "wb") as log,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, start_new_session=True
        ) as child,
    ):
        try:
            code = child.wait(timeout)
        except subprocess.TimeoutExpired:
            return {"error": f"It timed out after {timeout:g} s."}
        finally:
            with suppress(AttributeError, ProcessLookupError, PermissionError):  # The group takes a `csdp` with it.
                os.killpg(child.pid, signal.SIGKILL)
            child.kill()
    if (folder / "outcome.json").exists():
        return dict(orjson.loads((folder / "outcome.json").read_bytes()))
    last = (folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
    how = f"was killed by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"ended with code {code}"
    return {"error": " ".join([f"Its process {how}.", *last])}
