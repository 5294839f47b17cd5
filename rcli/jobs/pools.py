"""Hand jobs to local processes or to a Dask cluster, and yield each record as it comes."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed

from rcli.jobs.joblist import Job
from rcli.jobs.runner import record, run_job
from rcli.runtime.cluster import connect
from rcli.runtime.machine import cores
from rcli.runtime.reports import Report
from rcli.runtime.workspace import Abandoned, abandon


def run_locally(jobs: list[Job], workers: int | None, threads: int | None) -> Generator[Report, None, None]:
    workers = workers or max(cores() // (threads or 1), 1)
    threads = threads or max(cores() // workers, 1)
    waiters: list[threading.Thread] = []  # Each thread only waits for its job's process.
    stopped = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=lambda: waiters.append(threading.current_thread()))
    try:
        # No name holds the futures, so that each one's report is freed once it has been yielded.
        for future in as_completed([pool.submit(run_job, job, threads, lambda: not stopped.is_set()) for job in jobs]):
            yield future.result()
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
        abandon(waiters)


def _run_on_worker(job: Job, threads: int, key: str) -> Report:
    """Run a job as the Dask task `key`. Dask never stops a running task, so this one checks that it is wanted."""
    import distributed

    worker = distributed.get_worker()

    def wanted() -> bool:
        task = worker.state.tasks.get(key)
        return task is not None and task.state != "cancelled" and worker.status.name not in ("closing", "closed")

    try:
        return run_job(job, threads, wanted)
    except Abandoned:
        raise distributed.Reschedule from None  # Another worker takes it, if anybody still wants it.


def run_on_dask(jobs: list[Job], scheduler: str, threads: int | None) -> Generator[Report, None, None]:
    import distributed

    with connect(scheduler) as client:
        pending = {}
        for job in jobs:
            key = f"rcli-{uuid.uuid4().hex}"
            future = client.submit(_run_on_worker, job, threads or 1, key, key=key)
            pending[future] = job
        for future in distributed.as_completed(list(pending), loop=client.loop):
            job = pending.pop(future)
            try:
                found = future.result()
            except Exception as error:  # The job's workers kept dying, lack rcli, or lost the scheduler.
                found = record(job, {"error": f"Dask could not run it: {type(error).__name__}: {error}"})
            future.release()
            yield found
