"""Run a job list: the public `batch`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from formats.errors import InputError
from formats.files import PathLike, check_outputs, is_special
from rcli.jobs.joblist import Job, read_jobs
from rcli.jobs.pools import run_locally, run_on_dask
from rcli.jobs.provenance import input_hashes
from rcli.jobs.results import Results
from rcli.runtime.extras import require
from rcli.runtime.progress import Count
from rcli.runtime.reports import REPORT_VERSION, Report


def batch(
    jobs: PathLike,
    output: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    shard: tuple[int, int] = (0, 1),
    threads: int | None = None,
    timeout: float | None = None,
) -> Report:
    """Run the jobs of a list that haven't finished with the same inputs, and add a line for each to `output`.

    `shard` is (I, N): every Nth job from the Ith. I may count from 0 or from 1, as shard N is shard 0.
    """
    _check_options(output, workers, scheduler, shard, threads, timeout)
    check_outputs([output], [jobs])
    listed = read_jobs(jobs)
    _refuse_shared_pipes(listed)
    index, shards = shard
    mine = listed[(index - 1) % shards :: shards]
    results = Results(output)
    latest = results.latest()
    unfinished = [job for job in mine if not _finished(job, latest.get(job.id))]
    todo = [replace(job, timeout=job.timeout or timeout) for job in unfinished]
    records = run_on_dask(todo, scheduler, threads) if scheduler and todo else run_locally(todo, workers, threads)
    with closing(records):  # An interruption ends the jobs that are running.
        failures = _save(records, len(todo), results)
    return {
        "version": REPORT_VERSION,
        "jobs": len(mine),
        "skipped": len(mine) - len(todo),
        "done": len(todo) - len(failures),
        "failed": len(failures),
        "failures": failures,
    }


def _check_options(
    output: PathLike,
    workers: int | None,
    scheduler: str | None,
    shard: tuple[int, int],
    threads: int | None,
    timeout: float | None,
) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers or --scheduler, not both.")
    if not all(value is None or value > 0 for value in (workers, threads, timeout)):
        raise InputError("--workers, --threads and --timeout must be above 0.")
    index, shards = shard
    if shards < 1 or not 0 <= index <= shards:
        raise InputError(f"--shard {index}/{shards} is out of range. I goes from 1 to N, or from 0 to N - 1.")
    if output == "-" or is_special(output):
        raise InputError("The results need a file, which a rerun reads to skip finished jobs. Name one with -o.")
    if scheduler:
        require("dask", "--scheduler")


def _save(records: Iterator[Report], total: int, results: Results) -> list[Report]:
    """Append each record to the results as it comes, and return a short form of those that failed."""
    failures = []
    progress = Count("Running jobs", total)
    progress.reach(0)
    for count, record in enumerate(records, 1):
        results.append(record)
        if record["status"] != "done":
            failures.append({key: record[key] for key in ("id", "command", "problem", "error")})
        progress.reach(count, f"{len(failures):,} failed")
    return failures


def _refuse_shared_pipes(jobs: list[Job]) -> None:
    uses = Counter((job.folder, name) for job in jobs for name in job.files.values())
    for (folder, name), count in uses.items():
        path = os.path.join(folder, os.path.expanduser(name))
        if count > 1 and is_special(path):
            raise InputError(f"A pipe can be read once, but {count:,} jobs name it. Save it to a file first.", path)


def _finished(job: Job, record: Report | None) -> bool:
    """Whether the job's last run succeeded on the same inputs, and a counterpart that it wrote is still there."""
    if record is None or record["status"] != "done" or record.get("inputs") != input_hashes(job):
        return False
    if job.command == "robustify" and job.output is not None:
        return os.path.exists(job.path(job.output))
    return True
