"""Play the batches of samples, here or on workers. The batches don't depend on the workers, so the results don't."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from formats.errors import InputError
from rcli.model.moving import MovingProblem
from rcli.recourse.policy import usual_samples
from rcli.recourse.reoptimize import batches
from rcli.runtime.cluster import connect
from rcli.runtime.progress import Count
from rcli.simulation.players import Player
from rcli.simulation.samples import Samples
from rcli.simulation.tally import Tally

_SLOW_BATCH = 8  # samples, where each takes a whole solve; so that progress shows, and Ctrl-C loses little
_TASKS_FOR_A_WORKER = 8  # Each task loads the solvers anew.

Batch = dict[str, Tally]  # by plan


@dataclass(frozen=True, eq=False)
class Simulation:
    """It holds no solver, so it can be sent to a worker."""

    moving: MovingProblem
    new_player: dict[str, Callable[[], Player]]  # by plan
    samples: Samples

    def players(self) -> dict[str, Player]:
        return {name: new() for name, new in self.new_player.items()}

    def play(self, players: dict[str, Player], parts: list[slice]) -> Generator[Batch, None, None]:
        for part in parts:
            errors = self.samples.batch(part)
            yield {name: Tally.of(player.play(errors)) for name, player in players.items()}


class Played(NamedTuple):
    tallies: dict[str, Tally]
    parts: list[slice]  # the batches that were finished
    interrupted: bool


def run(simulation: Simulation, count: int | None, workers: int | None, scheduler: str | None) -> Played:
    """After Ctrl-C it keeps the first batches. Later ones that happened to finish would favour quick samples."""
    players = simulation.players()
    parts = _parts(simulation, count, all(player.is_quick for player in players.values()))
    if scheduler:
        results = _on_dask(simulation, parts, scheduler)
    elif workers and workers > 1 and len(parts) > 1:
        results = _in_processes(simulation, parts, workers)
    else:
        results = simulation.play(players, parts)

    progress = Count("Playing the samples", parts[-1].stop)
    done: list[Batch] = []
    try:
        with closing(results):
            for batch in results:
                done.append(batch)
                progress.reach(parts[len(done) - 1].stop)
    except KeyboardInterrupt:
        if not done:
            raise
    tallies = {name: Tally.join([batch[name] for batch in done]) for name in players}
    return Played(tallies, parts[: len(done)], interrupted=len(done) < len(parts))


def _parts(simulation: Simulation, count: int | None, is_quick: bool) -> list[slice]:
    rows = simulation.samples.rows
    count = len(rows) if rows is not None else count or usual_samples(simulation.moving, is_quick)
    if is_quick:
        return list(batches(simulation.moving, count))
    return [slice(first, min(first + _SLOW_BATCH, count)) for first in range(0, count, _SLOW_BATCH)]


def _tasks(parts: list[slice], workers: int) -> Iterator[list[slice]]:
    size = -(-len(parts) // (_TASKS_FOR_A_WORKER * workers))  # rounded up
    return (parts[first : first + size] for first in range(0, len(parts), size))


def _task(simulation: Simulation, parts: list[slice]) -> list[Batch]:
    return list(simulation.play(simulation.players(), parts))


def _in_processes(simulation: Simulation, parts: list[slice], workers: int) -> Generator[Batch, None, None]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")  # A fork would copy the solvers' threads in a broken state.
    ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(min(workers, len(parts)), context, signal.signal, ignore_ctrl_c)
    try:
        for future in [pool.submit(_task, simulation, task) for task in _tasks(parts, workers)]:
            yield from future.result()
    except BrokenProcessPool:
        raise InputError(
            'A worker ended early. It may lack memory; or, in a script, call rcli under `if __name__ == "__main__":`.'
        ) from None
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown(cancel_futures=True)


def _on_dask(simulation: Simulation, parts: list[slice], scheduler: str) -> Generator[Batch, None, None]:
    with connect(scheduler) as client:
        workers = max(sum(client.nthreads().values()), 1)
        for future in [client.submit(_task, simulation, task, pure=False) for task in _tasks(parts, workers)]:
            yield from future.result()
