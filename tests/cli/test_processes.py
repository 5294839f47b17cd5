"""Streams, pipes, signals and limits, in real processes where it takes one."""

import json
import os
import resource
import select
import shlex
import shutil
import signal
import subprocess
import sys
import threading

import pytest
from support import BLEND, RCLI, TRUSS, needs_csdp, optimum, refusal

import rcli
from formats.files import check_outputs, write_bytes
from rcli.runtime import machine

WATCHDOG = 300  # Seconds. It only turns a hang into a failure.


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_redirected_standard_output_keeps_its_log(put):
    log = put("log", "earlier\n")
    command = shlex.join([*RCLI, "convert", str(BLEND[0]), "--to", "mps", "-o", "/dev/stdout"])
    subprocess.run(f"{{ {command}; echo later; }} >> log", shell=True, check=True)
    words = log.read_text().split()
    assert words[:2] == ["earlier", "NAME"]
    assert words[-2:] == ["ENDATA", "later"]


@pytest.mark.parametrize("mode", ["wb", "ab"])
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}", "link"])
def test_a_stream_is_written_where_it_stands(tmp_path, mode, name):
    with open("log", mode, buffering=0) as log:
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        path = name.format(log.fileno())
        log.write(b"1")
        check_outputs([path, path], [])
        write_bytes(path, [b"2"])
        log.write(b"3")
        assert "also an input" in refusal(check_outputs, [path], ["log"])
        assert "another output" in refusal(check_outputs, [path, "log"], [])
    assert (tmp_path / "log").read_bytes() == b"123"
    assert "isn't open for writing" in refusal(check_outputs, [path], [])


def piped(name, content):
    os.mkfifo(name)
    threading.Thread(target=write_bytes, args=(name, [content]), daemon=True).start()
    return name


def test_named_pipes_as_problem_sidecar_and_solution(cli, tmp_path):
    shutil.copy(BLEND[0].with_name("toxin.csv"), tmp_path)
    problem, spec = (path.read_bytes() for path in BLEND)
    cli("solve", piped("p1", problem), piped("s1", spec), "--solution", "x.json")
    point = piped("x", (tmp_path / "x.json").read_bytes())
    options = ["--samples", 100, "--json", "--solution"]
    found = cli("verify", piped("p2", problem), piped("s2", spec), *options, point)
    assert found["constraints"] == cli("verify", *BLEND, *options, "x.json")["constraints"]
    found = cli("sweep", piped("p3", problem), piped("s3", spec), "--omega", "1,2")
    assert found.stdout == cli("sweep", *BLEND, "--omega", "1,2").stdout


@pytest.mark.slow
def test_a_batch_with_a_pipe_and_endless_limits(put, tmp_path):
    job = {"command": "solve", "problem": piped("p", BLEND[0].read_bytes()), "time_limit": 1e300, "timeout": 1e300}
    assert rcli.batch(put("jobs.yaml", {"jobs": [job]}), "out", timeout=1e12)["done"] == 1
    record = json.loads((tmp_path / "out").read_text())
    assert record["report"]["objective"] == pytest.approx(optimum(BLEND[0]))
    assert "read once" in refusal(rcli.batch, put("jobs.yaml", {"jobs": [job | {"omega": [1, 2]}]}), "out")
    assert "need a file" in refusal(rcli.batch, "jobs.yaml", "p")


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [3e6, 1e12, 1e300])
@pytest.mark.parametrize("solver", ["highs", "clarabel", "scip", pytest.param("csdp", marks=needs_csdp)])
def test_a_very_long_time_limit_is_none(solver, seconds):
    assert optimum(BLEND[0], solver=solver, time_limit=seconds) == pytest.approx(optimum(BLEND[0]))


@pytest.mark.slow
@pytest.mark.parametrize("in_batch", [False, True])
def test_sigterm_ends_csdp_and_removes_its_files(put, tmp_path, in_batch):
    """This csdp never ends by itself. It holds a pipe open, which closes when it dies."""
    os.mkfifo("alive")
    script = f"#!/bin/sh\nexec > {shlex.quote(str(tmp_path))}/alive\necho $$\nexec tail -f /dev/null\n"
    put("csdp", script).chmod(0o755)
    put("jobs.yaml", {"jobs": [{"command": "solve", "problem": str(TRUSS[0]), "solver": "csdp"}]})
    os.mkdir("scratch")
    arguments = ["batch", "jobs.yaml", "-o", "out"] if in_batch else ["solve", TRUSS[0], "--solver", "csdp"]
    places = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "TMPDIR": str(tmp_path / "scratch")}
    with (
        subprocess.Popen([*RCLI, *arguments], env=os.environ | places, stderr=subprocess.PIPE) as process,
        open("alive") as alive,
    ):
        solver = int(alive.readline())
        had_files = bool(os.listdir("scratch"))
        process.terminate()
        closed, _, _ = select.select([alive], [], [], WATCHDOG)
        if not closed:
            os.kill(solver, signal.SIGKILL)
        assert closed
        assert process.wait(WATCHDOG) == 143
        assert process.stderr.read() == b""
    assert had_files
    assert os.listdir("scratch") == []


@pytest.mark.parametrize(("ending", "code"), [("os.abort()", -signal.SIGABRT), ("os._exit(1)", 1), ("pass", 0)])
def test_a_solver_is_heard_only_if_it_ends_the_process(ending, code):
    script = f"import os, rcli.cli.terminal as t\nwith t.solving(): os.write(2, b'allocation failed'); {ending}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == code
    if code:
        assert run.stderr.startswith("error: ")
        assert run.stderr.endswith("allocation failed\n")
    else:
        assert run.stderr == ""


V1 = "4:memory:/slurm/job\n3:cpu,cpuacct:/slurm/job\n0::/\n"
V1_LIMITS = {
    "memory/slurm/job/memory.limit_in_bytes": "9223372036854771712",
    "memory/slurm/memory.limit_in_bytes": "5000",
    "cpu/slurm/cpu.cfs_quota_us": "-1",
    "cpu/slurm/cpu.cfs_period_us": "100000",
    "cpu/slurm/job/cpu.cfs_quota_us": "250000",
    "cpu/slurm/job/cpu.cfs_period_us": "100000",
}
V2_LIMITS = {
    "all/a/b/memory.max": "max",
    "all/a/memory.max": "5000",
    "all/a/b/cpu.max": "max 100000",
    "all/a/cpu.max": "150000 50000",
    "all/other/memory.max": "1",
}


@pytest.mark.parametrize(
    ("groups", "root", "limits"),
    [
        (V1, "/", V1_LIMITS),
        (V1, "/slurm", {name.replace("slurm/", ""): text for name, text in V1_LIMITS.items()}),
        ("0::/a/b\n", "/", V2_LIMITS),
        ("0::/\n", "/", {"all/memory.max": "5000", "all/cpu.max": "300000 100000"}),
    ],
)
def test_control_groups_bound_memory_and_cores(put, tmp_path, monkeypatch, groups, root, limits):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64))
    assert machine.memory(tmp_path) > 1e8
    assert machine.cores(tmp_path) == 64
    for name, text in limits.items():
        os.makedirs(os.path.dirname(f"c g/{name}"), exist_ok=True)
        put(f"c g/{name}", f"{text}\n")
    put("cgroup", groups)
    kinds = {"memory": "cgroup none rw,memory", "cpu": "cgroup none rw,cpu,cpuacct", "all": "cgroup2 none rw"}
    mounts = [f"3 2 0:9 {root} {tmp_path}/c\\040g/{name} rw shared:4 - {kind}\n" for name, kind in kinds.items()]
    put("mountinfo", "".join(mounts))
    assert machine.memory(tmp_path) == 5000
    assert machine.cores(tmp_path) == 3


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_ulimit_bounds_memory(kind):
    script = (
        f"import resource, rcli.runtime.machine as m; resource.setrlimit({kind}, (10**8, 10**8)); print(m.memory())"
    )
    assert float(subprocess.check_output([sys.executable, "-c", script])) == 1e8
