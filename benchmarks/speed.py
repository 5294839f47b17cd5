"""Time rcli against its targets, with the peers timed in the same run.

    python benchmarks/speed.py WORK_FOLDER [PART ...] [--netlib FOLDER]

The inputs are made in WORK_FOLDER and kept; `scaling` needs 10 GB there. `rsome` needs `pip install rsome==1.3.1`
and the Netlib files.
"""

import argparse
import compileall
import itertools
import json
import sys
from pathlib import Path

from common import RCLI, header, measure, quickest, row

HERE = Path(__file__).resolve().parent
HIGHS = """
import sys, time, highspy
def timed(step, path):
    wall, cpu = time.perf_counter(), time.process_time(); step(path)
    return time.perf_counter() - wall, time.process_time() - cpu
def fresh():
    highs = highspy.Highs(); highs.setOptionValue("output_flag", False); return highs
first, second = fresh(), fresh()
reading = timed(first.readModel, sys.argv[1])
second.readModel(sys.argv[2])
print(*map(sum, zip(reading, timed(second.writeModel, sys.argv[3]))))
"""
RESPELL = """
import sys, highspy
highs = highspy.Highs(); highs.silent(); highs.readModel(sys.argv[1]); highs.writeModel(sys.argv[2])
"""
NORMS = {"linf": {"norm": "linf"}, "budget": {"norm": "budget", "gamma": 3}, "l2": {"epsilon": 1e-3}}


def least(runs):
    return [min(column) for column in zip(*runs, strict=True)]


class Bench:
    def __init__(self, folder, netlib):
        self.folder = folder
        self.netlib = netlib

    def made(self, kind, name, *arguments):
        path = self.folder / name
        if not path.exists():
            measure(sys.executable, HERE / "generate.py", kind, path, *arguments)
        return path

    def robustify(self, path, norm="l2", item=None, repeats=3):
        """The cost, and the output file."""
        sidecar = self.folder / "sidecar.yaml"
        output = self.folder / f"out{path.suffix}"
        sidecar.write_text(
            json.dumps(NORMS[norm] | {"uncertain": [{"constraints": "*"} | (item or {"relative": 0.01})]})
        )
        return measure(RCLI, "robustify", path, sidecar, "-o", output, repeats=repeats), output

    def convert(self, path):
        return measure(RCLI, "convert", path, "-o", self.folder / f"copy{path.suffix}", repeats=3)

    def large(self):
        own = self.made("lp", "lp1.mps")
        respelled = self.folder / "highs1.mps"
        rates = []
        if not respelled.exists():
            measure(sys.executable, "-c", RESPELL, own, respelled)
        for path, author, norm in ((respelled, "HiGHS", "linf"), (own, "rcli", "linf"), (own, "rcli", "budget")):
            cost, output = self.robustify(path, norm)
            command = sys.executable, "-c", HIGHS, path, output, self.folder / "highs.mps"
            peer = least([map(float, measure(*command).output.split()) for _ in range(2)])
            rates.append([spent / (path.stat().st_size + output.stat().st_size) for spent in peer])
            compare(f"{megabytes(path)} MPS by {author}, {norm}", cost, "HiGHS", *peer)
        for name, norm in (("lp1.mps", "l2"), ("lp1.cbf", "linf"), ("lp1.cbf", "budget"), ("lp1.cbf", "l2")):
            path = self.made("lp", name)
            cost, output = self.robustify(path, norm)
            allowed = [rate * (path.stat().st_size + output.stat().st_size) for rate in least(rates)]
            compare(f"{megabytes(path)} {path.suffix[1:].upper()}, {norm}", cost, "HiGHS's best rate", *allowed)

    def reading(self):
        path = self.made("lp", "lp1.lp")
        ours = "import sys, rcli; rcli.read(sys.argv[1])"
        theirs = "import sys, highspy; h = highspy.Highs(); h.silent(); h.readModel(sys.argv[1])"
        cost, peer = (measure(sys.executable, "-c", code, path, repeats=3) for code in (ours, theirs))
        compare(f"Reading {megabytes(path)} of LP", cost, "HiGHS", peer.seconds, peer.cpu)

    def scaling(self):
        for suffix in ("mps", "lp", "cbf", "dat-s"):
            base, _ = self.robustify(self.made("lp", f"lp1.{suffix}"), "linf")
            cost, output = self.robustify(self.made("lp", f"lp10.{suffix}", 10), "linf", repeats=2)
            output.unlink()
            peer = f"a tenth the size, {times(base.seconds, base.cpu)}, {base.megabytes:,.0f} MB"
            ratios = f"{cost.seconds / base.seconds:.1f}; CPU {cost.cpu / base.cpu:.1f}"
            ratios += f"; user {cost.user / base.user:.1f}; memory {cost.megabytes / base.megabytes:.1f}"
            report(f"20 million nonzeros, .{suffix}, linf", cost, peer, ratios)

    def table6(self):
        path = self.made("sdp", "table6.dat-s")
        cost, _ = self.robustify(path, item={"entries": f"{path.name}.h5"})
        peer = self.convert(path)
        added = next(line for line in cost.output.splitlines() if line.startswith("added"))
        assert added.split()[1:] == ["1", "0", "1", "0"], added
        report("Table 6's SDP, Δ from HDF5", cost, f"`convert`, {peer.seconds:.2f} s", cost.seconds / peer.seconds)

    def directions(self):
        path = self.made("directions", "directions.cbf")
        titles = {"sparse": "sparse, 10 million", "dense": "dense 4 GB, 10 million", "thin": "dense 4 GB, 500,000"}
        for group, title in titles.items():
            cost, _ = self.robustify(path, item={"directions": {"file": f"{path.name}.h5", "group": group}}, repeats=1)
            report(f"100,000 directions, {title} nonzeros", cost, "", "")

    def cones(self):
        shapes = ("cones", "cones.cbf"), ("blocks", "blocks.dat-s")
        for (kind, name), method in itertools.product(shapes, ("paper", "tight")):
            cost, output = self.robustify(self.made(kind, name), item={"relative": 0.01, "method": method})
            peer = self.convert(output)
            report(
                f"10,000 small {kind}, `{method}`",
                cost,
                f"`convert` of the result, {peer.seconds:.2f} s",
                cost.seconds / peer.seconds,
            )

    def startup(self):
        samples = HERE.parent / "samples"
        command = (sys.executable, "-c", "import scipy.sparse")
        for problem, sidecar in (
            ("blend.mps", "blend.yaml"),
            ("truss.dat-s", "truss.yaml"),
            ("portfolio.cbf", "portfolio.yaml"),
        ):
            ours = RCLI, "robustify", samples / problem, samples / sidecar, "-o", self.folder / problem
            cost, peer = map(min, zip(*[(measure(*ours), measure(*command)) for _ in range(15)], strict=True))
            report(
                f"`samples/{problem}`",
                cost,
                f"`import scipy.sparse`, {peer.seconds:.2f} s",
                cost.seconds / peer.seconds,
            )

    def rsome(self):
        from with_rsome import build_with_rsome

        import rcli

        for name in ("25fv47", "israel", "pilot4") if self.netlib else ():
            problem = rcli.read(self.netlib / f"{name}.mps.gz")
            sidecar = {"omega": 3, "uncertain": [{"constraints": "*", "relative": 0.01, "parts": "coefficients"}]}
            ours, robust = quickest(lambda: rcli.robustify(problem, sidecar).problem, 30)  # noqa: B023
            theirs, shape = quickest(lambda: build_with_rsome(problem, 0.01, 3), 2)  # noqa: B023
            title = f"{name} in process, to {robust.A.shape[0]:,} rows and {robust.n:,} variables"
            peer = f"RSOME, {theirs:.2f} s, to {shape[0]:,} and {shape[1]:,}"
            row(title, f"{1000 * ours:.1f} ms", "", peer, f"1/{theirs / ours:.0f}")


def megabytes(path):
    return f"{path.stat().st_size / 1e6:.0f} MB"


def times(seconds, cpu):
    return f"{seconds:.2f} s (CPU {cpu:.2f} s)"


def compare(work, cost, peer, seconds, cpu):
    report(work, cost, f"{peer}, {times(seconds, cpu)}", f"{cost.seconds / seconds:.2f}; CPU {cost.cpu / cpu:.2f}")


def report(work, cost, peer, ratio):
    row(
        work,
        times(cost.seconds, cost.cpu),
        f"{cost.megabytes:,.0f} MB",
        peer,
        ratio if isinstance(ratio, str) else f"{ratio:.2f}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--netlib", type=Path)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for package in ("rcli", "formats"):  # as an install does
        compileall.compile_dir(HERE.parent / package, quiet=1)
    header("Work", "rcli", "Memory", "Peer", "Ratio")
    for part in args.parts or ["large", "reading", "scaling", "table6", "directions", "cones", "startup", "rsome"]:
        getattr(Bench(args.folder, args.netlib), part)()
