"""The process that does one job: `python -m rcli.jobs.child FOLDER`."""

from __future__ import annotations

import json
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import rcli
from formats.errors import InputError
from formats.files import check_outputs, write_bytes, write_errors
from rcli.common.reports import Report, as_json
from rcli.jobs.joblist import Job


def _perform(job: Job) -> Report:
    files = {role: job.path(name) for role, name in job.files.items()}
    options = {"format" if key == "from" else key: value for key, value in job.options.items()}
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
        return counterpart.report()
    report: Report = getattr(rcli, job.command)(**files, **options)
    if output and job.command == "verify":
        write_bytes(output, [as_json(report)])
    elif output and report["solution"]:
        from rcli.solutions.files import write_solution

        write_solution(output, report)
    return report


def _outcome(job: Job) -> Report:
    try:
        report = _perform(job)
    except InputError as error:
        return {"error": str(error)}
    if report.get("status") in ("inaccurate", "limit", "failed"):
        return {"error": report["message"], "report": report}
    return {"status": "done", "report": report}


def _die_with_parent(folder: Path) -> None:
    os.read(0, 1)  # The parent never writes, so this returns when it is gone.
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(AttributeError, OSError):
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def main(folder: Path) -> None:
    threading.Thread(target=_die_with_parent, args=(folder,), daemon=True).start()
    job = Job(**json.loads((folder / "job.json").read_text()))
    write_bytes(folder / "outcome.json", [as_json(_outcome(job), indent=False)])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
