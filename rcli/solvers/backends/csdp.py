"""The `csdp` program, a Schur-complement solver for large matrix blocks. It reads our SDPA."""

from __future__ import annotations

import shutil
import subprocess
from dataclasses import replace

import numpy as np

from formats.arrays import Floats, offsets, packed
from formats.files import write_bytes
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from formats.sdpa import write as sdpa
from rcli.runtime.workspace import FOREVER, Workspace
from rcli.solvers.backends.base import EXPONENTIALS, INTEGERS, LOGIC, Claim, Options, Solver

# CSDP's primal is SDPA's dual, so its "primal infeasible" (1) is our unbounded.
_STATUS = {1: "unbounded", 2: "infeasible"}
_PRIMAL_MATRIX = 2  # the number of X in CSDP's answer


class Csdp(Solver):
    name = "csdp"
    attempts = ({}, {"perturbobj": 0, "axtol": 1e-9, "atytol": 1e-9, "objtol": 1e-9})

    def available(self) -> bool:
        return shutil.which("csdp") is not None

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs & {INTEGERS, LOGIC, EXPONENTIALS}

    def lower(self, problem: Problem) -> Rewritten:
        fitted, _ = sdpa.fit(problem, "sdpa")
        # The file drops the objective's constant, but the check of the gap needs it.
        return replace(fitted, problem=replace(fitted.problem, c0=problem.c0))

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        with Workspace("rcli-csdp-") as space:
            folder = space.folder
            write_bytes(folder / "model.dat-s", sdpa.write(problem, "sdpa", []))
            (folder / "param.csdp").write_text("".join(f"{key}={value}\n" for key, value in options.items()))
            quiet = subprocess.DEVNULL
            run = space.start(["csdp", "model.dat-s", "answer"], cwd=folder, stdout=quiet, stderr=quiet)
            try:
                run.wait(seconds if seconds < FOREVER else None)
            except subprocess.TimeoutExpired:
                return Claim("limit")
            if not (folder / "answer").exists():
                how = f"killed by signal {-run.returncode}" if run.returncode < 0 else f"exit code {run.returncode}"
                return Claim("failed", detail=how)
            first_line, _, matrices = (folder / "answer").read_bytes().partition(b"\n")
        x = np.array(first_line.split(), float)
        z = _multipliers(problem, matrices)
        return Claim(_STATUS.get(run.returncode, "solved"), x, z, detail=f"exit code {run.returncode}")


def _multipliers(problem: Problem, matrices: bytes) -> Floats:
    """CSDP's primal matrix as a multiplier for each row. Each line is `matrix block i j value`, counted from 1."""
    entries = np.array(matrices.split(), float).reshape(-1, 5)
    entries = entries[entries[:, 0] == _PRIMAL_MATRIX]
    block, i, j = entries[:, 1:4].T.astype(int) - 1
    orders = sdpa.block_sizes(problem)
    diagonal = orders < 0
    start = offsets(np.where(diagonal, -orders, packed(orders, 0)))
    row = start[block] + np.where(diagonal[block], i, packed(i, j))
    z = np.zeros(len(problem.b))
    z[row] = entries[:, 4] * np.where(i == j, 1, 2)  # A row off the diagonal stands for two entries.
    return z
