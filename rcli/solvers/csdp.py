"""The `csdp` program, a Schur-complement solver for large matrix blocks. It reads our SDPA."""

from __future__ import annotations

import math
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from formats.arrays import offsets, packed
from formats.files import write_bytes
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from formats.sdpa import write as sdpa
from rcli.solvers.base import INTEGERS, LOGIC, Claim, Options, Solver

# CSDP's primal is SDPA's dual, so its "primal infeasible" (1) is our unbounded.
_STATUS = {1: "unbounded", 2: "infeasible"}


class Csdp(Solver):
    name = "csdp"
    attempts = ({}, {"perturbobj": 0, "axtol": 1e-9, "atytol": 1e-9, "objtol": 1e-9})

    def available(self) -> bool:
        return shutil.which("csdp") is not None

    def takes(self, needs: frozenset[str]) -> bool:
        return not needs & {INTEGERS, LOGIC, "exponential cones"}

    def lower(self, problem: Problem) -> Rewritten:
        fitted, _ = sdpa.fit(problem, "sdpa")
        # The file drops the objective's constant, but the check of the gap needs it.
        return replace(fitted, problem=replace(fitted.problem, c0=problem.c0))

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_bytes(folder / "model.dat-s", sdpa.write(problem, "sdpa", []))
            (folder / "param.csdp").write_text("".join(f"{key}={value}\n" for key, value in options.items()))
            try:
                timeout = seconds if math.isfinite(seconds) else None
                run = subprocess.run(
                    ["csdp", "model.dat-s", "answer"], cwd=folder, capture_output=True, timeout=timeout
                )
            except subprocess.TimeoutExpired:
                return Claim("limit")
            if not (folder / "answer").exists():
                return Claim("failed", detail=f"exit code {run.returncode}")
            first, _, rest = (folder / "answer").read_bytes().partition(b"\n")
        entries = np.array(rest.split(), float).reshape(-1, 5)
        entries = entries[entries[:, 0] == 2]
        block, i, j = entries[:, 1:4].T.astype(int) - 1
        sizes = sdpa.block_sizes(problem)
        start = offsets(np.where(sizes < 0, -sizes, packed(sizes, 0)))
        z = np.zeros(len(problem.b))
        z[start[block] + np.where(sizes[block] < 0, i, packed(i, j))] = entries[:, 4] * np.where(i == j, 1, 2)
        return Claim(
            _STATUS.get(run.returncode, "solved"),
            np.array(first.split(), float),
            z,
            detail=f"exit code {run.returncode}",
        )
