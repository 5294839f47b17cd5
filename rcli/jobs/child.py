"""The process that does one job: `python -m rcli.jobs.child FOLDER PARENT_PID`."""

from __future__ import annotations

import json
import os
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import rcli
from formats.errors import InputError
from formats.files import check_outputs, write_bytes, write_errors
from formats.json_text import as_json
from rcli.jobs.joblist import Job
from rcli.runtime.reports import Report

_PARENT_POLL_SECONDS = 0.1


def _perform(job: Job) -> Report:
    """Run the job's command, write its output, and return its report."""
    files = {role: job.path(name) for role, name in job.files.items()}
    options = dict(job.options)
    if "from" in options:
        options["format"] = options.pop("from")
    if "models" in options:
        options["models"] = job.exports
    output = job.path(job.output) if job.output else None
    if output:
        with write_errors(output):
            os.makedirs(os.path.dirname(output), exist_ok=True)
    check_outputs([output], files.values())
    if job.command == "robustify":
        to = options.pop("to", None)
        counterpart = rcli.robustify(files["problem"], files["sidecar"], **options)
        if output:
            counterpart.write(output, to)
        return dict(counterpart.report())
    report: Report = getattr(rcli, job.command)(**files, **options)
    if output and job.command == "verify":
        write_bytes(output, [as_json(report)])
    elif output and report["solution"]:
        from formats.solutions.files import write_solution

        write_solution(output, report)
    return report


def _outcome(job: Job) -> Report:
    """The fields of the job's record that tell how it went. Without a status, it failed."""
    try:
        report = _perform(job)
    except InputError as error:
        return {"error": str(error)}
    if report.get("status") in ("inaccurate", "limit", "failed"):
        return {"error": report["message"], "report": report}
    return {"status": "done", "report": report}


def _die(folder: Path, number: int) -> None:
    """Remove the job's files, and end this process and any solver that it started."""
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(AttributeError, OSError):
        os.killpg(os.getpid(), number)
    os._exit(1)


def _die_with_parent(folder: Path, parent: int) -> None:
    """Wait until the parent has gone, and then end this process too."""
    # Never wait by reading standard input: on Windows a pending read makes `import numpy` hang in another thread.
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        _die(folder, signal.SIGTERM)
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
        _die(folder, signal.SIGKILL)


def main(folder: Path, parent: int) -> None:
    def terminate(number: int, frame: object) -> None:  # SLURM signals the parent too, so it may never clear up.
        signal.signal(number, signal.SIG_DFL)
        _die(folder, number)

    signal.signal(signal.SIGTERM, terminate)
    threading.Thread(target=_die_with_parent, args=(folder, parent), daemon=True).start()
    job = Job(**json.loads((folder / "job.json").read_text()))
    write_bytes(folder / "outcome.json", [as_json(_outcome(job), indent=False)])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
