"""Time CSDP on l2 counterparts, by the longest tail that one arrow matrix may hold: lmi_form.py SDPLIB_FOLDER"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import header, row

import rcli
from formats.rewrites.cone_to_lmi import cones_to_lmis

TAILS = {"2": 2, "4": 4, "8": 8, "16": 16, "32": 32, "64": 64, "one arrow": 10**9}
SIDECAR = {"omega": 3, "uncertain": [{"constraints": "*", "relative": 1e-5}]}


def seconds(problem, folder):
    rcli.write(problem, folder / "model.dat-s")
    start = time.perf_counter()
    try:
        code = subprocess.run(["csdp", "model.dat-s"], cwd=folder, capture_output=True, timeout=40).returncode
    except subprocess.TimeoutExpired:
        return "> 40"
    return f"{time.perf_counter() - start:.2f}" + (" (failed)" if code not in (0, 3) else "")


if __name__ == "__main__":
    header("Problem", *TAILS)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("truss2", "truss5", "control3", "theta1", "theta2", "mcp250-1"):
            robust = rcli.robustify(Path(sys.argv[1], f"{name}.dat-s.gz"), SIDECAR).problem
            row(name, *(seconds(cones_to_lmis(robust, tail).problem, Path(folder)) for tail in TAILS.values()))
