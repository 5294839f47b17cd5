"""Hand jobs to local processes or to a Dask cluster, and yield each record as it comes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

from formats.errors import InputError
from rcli.common.reports import Report
from rcli.jobs.joblist import Job
from rcli.jobs.runner import record, run_job


def cores() -> int:
    """The cores that this process may use, which under SLURM are fewer than the node has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(jobs: list[Job], workers: int | None, threads: int | None) -> Iterator[Report]:
    workers = workers or max(cores() // (threads or 1), 1)
    pool = ThreadPoolExecutor(workers)  # Each thread only waits for its job's process.
    try:
        for future in as_completed([pool.submit(run_job, job, threads or max(cores() // workers, 1)) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run_on_dask(jobs: list[Job], scheduler: str, threads: int | None) -> Iterator[Report]:
    import distributed

    try:
        where = {"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
        client = distributed.Client(**where, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Can't reach the Dask scheduler at {scheduler}: {error}. Is it running?") from None
    with client:
        pending = {client.submit(run_job, job, threads or 1, pure=False): job for job in jobs}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            job = pending.pop(future)
            try:
                found = future.result()
            except Exception as error:  # The job's workers kept dying, lack rcli, or lost the scheduler.
                found = record(job, {"error": f"Dask could not run it: {type(error).__name__}: {error}"})
            future.release()
            yield found
