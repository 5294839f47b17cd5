"""Time the comparison of 30 exports with their model against merely reading them, each as a process of its own."""

import argparse
import sys
from pathlib import Path

from common import header, measure, row

HERE = Path(__file__).parent
# All three load the same modules, and keep the model while they read the exports one at a time.
START = """
import sys
from formats.registry import read
from rcli.resolve.export_files import OpenExports
from rcli.sidecar.exports import ExportFiles
from rcli.sidecar.tree import from_python

base = read(sys.argv[1] + "/base.mps")
exports = ExportFiles("models").read(from_python({"models": sys.argv[1] + "/export_*.mps"}, "benchmark"), "")
"""
READ_ONE = START + "read(exports.paths[0])"
READ_ALL = START + "for path in exports.paths: read(path)"
COMPARE = START + "print(OpenExports(base).compared(exports).effects.matrix.nnz)"
SIDECAR = 'norm: scenarios\nuncertain:\n  - {history: {models: "export_*.mps"}}\n'
BYTES_A_DIFFERENCE = 12  # a double and an index


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the generated files, which are kept for the next run")
    parser.add_argument("--rows", type=int, default=20_000, help="the default makes files of 20 MB")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    folder = options.folder / f"exports_{options.rows}"
    sidecar = folder / "history.yaml"
    if not sidecar.exists():
        folder.mkdir(parents=True, exist_ok=True)
        measure(sys.executable, HERE / "generate.py", "exports", folder, options.rows)
        sidecar.write_text(SIDECAR)

    one, reading, comparing = (
        measure(sys.executable, "-c", code, folder, repeats=options.repeats) for code in (READ_ONE, READ_ALL, COMPARE)
    )
    inspecting = measure(sys.executable, "-m", "rcli", "inspect", folder / "base.mps", sidecar, repeats=options.repeats)
    differences = int(comparing.output)
    print(f"{(folder / 'base.mps').stat().st_size / 1e6:.1f} MB a file;", end=" ")
    print(f"{differences:,} differences, or {differences * BYTES_A_DIFFERENCE / 2**20:.0f} MB\n")
    header("Work", "CPU time", "Times the reading", "Memory")
    for work, cost in (
        ("Read the model and one export", one),
        ("Read the model and all exports", reading),
        ("Read and compare them", comparing),
        ("`rcli inspect`, with them as scenarios", inspecting),
    ):
        row(work, f"{cost.cpu:.2f} s", f"{cost.cpu / reading.cpu:.2f}", f"{cost.megabytes:,.0f} MB")


if __name__ == "__main__":
    main()
