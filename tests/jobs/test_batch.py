import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
from support import BLEND, RCLI, ROOT, SAMPLES, optimum

import rcli

SOLVE = {"command": "solve", "problem": "blend.mps", "sidecar": "blend.yaml"}
HELD = SOLVE | {"problem": "held.mps"}  # a pipe that nobody writes, so the job can't end until `release`
GRID = {"jobs": [SOLVE | {"command": "robustify", "omega": [1, 2, 3, 4, 5, 6], "output": "out/{problem}-{omega}.cbf"}]}
GRID_AND_HELD = {"jobs": [*GRID["jobs"], HELD]}
WATCHDOG = 300  # Seconds. It only turns a hang into a failure.


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    os.mkfifo("held.mps")


def release():
    """Let the next run of HELD finish. One that has opened the pipe already stays stuck."""
    shutil.copy("blend.mps", "released.mps")
    os.replace("released.mps", "held.mps")


def held_pipe():
    """The pipe's end for writing, or None while no job reads it."""
    with suppress(OSError):
        return os.open("held.mps", os.O_WRONLY | os.O_NONBLOCK)


def records():
    with open("results.jsonl") as file:
        return [json.loads(line) for line in file]


def batch(cli, *options, code=0):
    return cli("batch", "jobs.yaml", "-o", "results.jsonl", "--json", *options, code=code)


def until(condition):
    """Poll for a true value, and return it."""
    deadline = time.monotonic() + WATCHDOG
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def running_jobs(pid):
    with suppress(psutil.Error):
        return [child for child in psutil.Process(pid).children(True) if "rcli.jobs.child" in child.cmdline()]


def runs_held_job(worker):
    with suppress(psutil.Error, OSError):
        folders = [Path(job.environ()["TMPDIR"]) for job in running_jobs(worker.pid) or []]
        return any("held.mps" in (folder / "job.json").read_text() for folder in folders)


def started(stack, *command):
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def start_batch(stack, *options):
    return started(stack, *RCLI, "batch", "jobs.yaml", "-o", "results.jsonl", *options)


def has_a_result():
    return os.path.exists("results.jsonl") and os.path.getsize("results.jsonl")


def assert_each_job_done_once(count):
    done = Counter(record["id"] for record in records() if record["status"] == "done")
    assert list(done.values()) == [1] * count


@pytest.mark.slow
def test_a_rerun_skips_what_finished_with_the_same_inputs(cli, put, tmp_path):
    assert batch(cli)["done"] == 3
    first = next(record for record in records() if record["options"] == {"epsilon": 0.01})
    assert first["report"]["objective"] == pytest.approx(optimum(*BLEND, epsilon=0.01))
    assert set(first["inputs"]) == {"problem", "sidecar", "./toxin.csv"}
    assert first["versions"]["rcli"] == rcli.__version__
    assert batch(cli)["skipped"] == 3
    put("results.jsonl", (tmp_path / "results.jsonl").read_bytes()[:-40])
    assert batch(cli)["done"] == 1
    assert len(records()) == 3
    put("toxin.csv", "variable,delta\nMAIZE,5\n")
    assert batch(cli)["done"] == 2
    assert len({record["id"] for record in records()}) == 3


def test_results_of_format_version_1_are_honoured(cli, put):
    """The id and the keys that a rerun reads must never change."""
    put("one.mps", "ROWS\n N c\nCOLUMNS\n x c 1\nENDATA\n")
    put("jobs.yaml", "version: 1\njobs:\n- {command: solve, problem: one.mps, solver: highs}\n")
    record = {
        "id": "64214cf0b8d5f26d",
        "status": "done",
        "version": 1,
        "inputs": {"problem": "3dcb58248bef2d9451f76b6c54e513cbf7e7d98f82c9eaa3ce7b6d9ca9cd57c3"},
    }
    put("results.jsonl", json.dumps(record) + "\n")
    assert batch(cli)["skipped"] == 1


@pytest.mark.slow
def test_shards_cover_the_list_once_however_they_are_numbered(cli, put, tmp_path):
    put("jobs.yaml", GRID)
    assert [batch(cli, "--shard", f"{index}/3")["done"] for index in (0, 1, 2, 3)] == [2, 2, 2, 0]
    assert optimum(tmp_path / "out/blend-2.cbf") == pytest.approx(optimum(*BLEND, omega=2))
    os.remove("out/blend-4.cbf")
    assert batch(cli)["done"] == 1


@pytest.mark.slow
def test_each_failure_stays_with_its_job(cli, put):
    put("bad.mps", "NAME\nROWS\n")
    jobs = [SOLVE | {"problem": ["bad.mps", "none*.mps"]}, HELD | {"timeout": 1}, SOLVE | {"omega": [1, 50]}]
    put("jobs.yaml", {"jobs": jobs})
    errors = sorted(failure["error"].split("/")[-1][:22] for failure in batch(cli, code=4)["failures"])
    assert errors == ["It timed out after 1 s", "bad.mps:2: ENDATA is m", "none*.mps: Can't read "]
    statuses = [record["report"]["status"] for record in records() if record["status"] == "done"]
    assert sorted(statuses) == ["infeasible", "optimal"]


@pytest.mark.slow
def test_a_process_that_dies_fails_alone_and_has_its_share_of_the_cores(put):
    put("jobs.yaml", {"jobs": [HELD, SOLVE]})
    with ExitStack() as stack:
        process = start_batch(stack, "--workers", "1", "--threads", "1")
        (job,) = until(lambda: running_jobs(process.pid))
        assert job.environ()["OMP_NUM_THREADS"] == job.environ()["OPENBLAS_NUM_THREADS"] == "1"
        job.send_signal(signal.SIGSEGV)
        assert process.wait(WATCHDOG) == 4
    crashed, other = records()
    assert crashed["status"] == "failed"
    assert "signal 11" in crashed["error"]
    assert other["status"] == "done"
    assert other["error"] is None


@pytest.mark.slow
def test_a_killed_batch_leaves_no_job_running(put):
    put("jobs.yaml", {"jobs": [HELD]})
    with ExitStack() as stack:
        process = start_batch(stack)
        (job,) = until(lambda: running_jobs(process.pid))
    assert until(lambda: not job.is_running() or job.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (SOLVE | {"epsilom": 1}, "Did you mean 'epsilon'?"),
        (SOLVE | {"samples": 1}, "doesn't apply"),
        (SOLVE | {"omega": [1, 2], "output": "same.json"}, "Two jobs would write"),
        (SOLVE | {"output": "{gamma}.json"}, "{gamma}"),
        ({"command": "verify", "problem": "blend.mps"}, "needs a `sidecar`"),
    ],
)
def test_a_bad_list_runs_nothing(cli, put, job, cause):
    put("jobs.yaml", {"jobs": [job]})
    assert cause in batch(cli, code=2).stderr
    assert not os.path.exists("results.jsonl")


def test_another_file_is_not_taken_for_results(cli, put):
    other = put("results.jsonl", "precious")
    batch(cli, code=2)
    assert other.read_text() == "precious"


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler and two workers, on loopback."""
    with ExitStack() as stack:
        dask = [sys.executable, "-m"]
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        started(stack, *dask, "distributed.cli.dask_scheduler", *common, "--port", "0", "--scheduler-file", "dask.json")
        until(lambda: os.path.exists("dask.json") and (tmp_path / "dask.json").read_text().endswith("}"))
        address = json.loads((tmp_path / "dask.json").read_text())["address"]
        workers = [
            started(stack, *dask, "distributed.cli.dask_worker", address, *common, "--nthreads", "1", "--no-nanny")
            for _ in range(2)
        ]
        yield stack, address, workers


@pytest.mark.slow
def test_a_dask_worker_is_killed_midway(put, cluster):
    stack, address, workers = cluster
    put("jobs.yaml", GRID_AND_HELD)
    process = start_batch(stack, "--scheduler", address)
    stack.callback(os.close, until(held_pipe))
    (victim,) = until(lambda: list(filter(runs_held_job, workers)))
    release()
    victim.kill()
    assert process.wait(WATCHDOG) == 0
    assert start_batch(stack, "--scheduler", address).wait(WATCHDOG) == 0
    assert_each_job_done_once(7)


@pytest.mark.slow
@pytest.mark.parametrize("on_dask", [False, True], ids=["local", "dask"])
def test_the_batch_is_killed_midway(put, request, on_dask):
    options = ["--scheduler", request.getfixturevalue("cluster")[1]] if on_dask else ["--workers", "2"]
    put("jobs.yaml", GRID_AND_HELD)
    with ExitStack() as stack:
        start_batch(stack, *options)
        until(has_a_result)
    assert len(records()) < 7
    release()
    with ExitStack() as stack:
        assert start_batch(stack, *options).wait(WATCHDOG) == 0
    assert_each_job_done_once(7)


@pytest.mark.slow
def test_sigterm_ends_a_job_on_dask_and_removes_its_files(put, cluster):
    stack, address, workers = cluster
    put("jobs.yaml", {"jobs": [HELD]})
    process = start_batch(stack, "--scheduler", address)
    (job,) = until(lambda: running_jobs(workers[0].pid) or running_jobs(workers[1].pid))
    scratch = job.environ()["TMPDIR"]
    assert os.path.isdir(scratch)
    process.terminate()
    assert process.wait(WATCHDOG) == 143
    until(lambda: not job.is_running() and not os.path.exists(scratch))
    assert [worker.poll() for worker in workers] == [None, None]


def run_slurm_script(put, srun):
    """Run the manual's script for Dask, on loopback and with this line for `srun`. It must leave nothing behind."""
    scripts = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "how-to" / "run-many-jobs.md").read_text(), re.DOTALL)
    (script,) = [text for text in scripts if "dask scheduler" in text]
    put("srun", f"#!/bin/sh\n{srun}\n").chmod(0o755)
    put("dask", f'#!/bin/sh\nexec "{sys.executable}" -m dask "$@" --host 127.0.0.1 --no-dashboard\n').chmod(0o755)
    put("scheduler-7.json", '{"address": "left by an earlier run"}')
    path = os.pathsep.join([os.getcwd(), os.path.dirname(sys.executable), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "SLURM_JOB_ID": "7"}
    # The output ends only when every process that the script started has ended.
    done = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, timeout=WATCHDOG)
    assert not os.path.exists("scheduler-7.json")
    return done.returncode


@pytest.mark.slow
def test_the_slurm_script_fails_without_workers_and_can_be_run_again(put):
    put("jobs.yaml", {"jobs": [SOLVE]})
    assert run_slurm_script(put, "exit 1") != 0
    assert run_slurm_script(put, 'exec "$@" --dashboard-address 127.0.0.1:0') == 0
    assert_each_job_done_once(1)


@pytest.mark.slow
def test_a_simulation_on_dask_gives_the_same_results(cluster):
    assert rcli.simulate(*BLEND, samples=1500, scheduler=cluster[1]) == rcli.simulate(*BLEND, samples=1500)
