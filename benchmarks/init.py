"""Count the models on which `init`, then `solve`, gives a finite price of robustness."""

import argparse
from collections import Counter
from pathlib import Path

import yaml

import rcli

EXTENSIONS = {".mps", ".qps", ".lp", ".cbf", ".dat-s"}


def outcome(path: Path, time_limit: float) -> str:
    try:
        problem = rcli.read(path)
        if rcli.solve(problem, time_limit=time_limit)["status"] != "optimal":
            return "apart: no nominal optimum"
    except rcli.InputError:
        return "apart: no nominal optimum"
    try:
        report = rcli.solve(problem, yaml.safe_load(rcli.init(problem)), time_limit=time_limit, diagnose=False)
    except rcli.InputError as error:
        return f"miss: refused ({error})"
    if report["price_of_robustness"] is not None:
        return "finite price" if report["status"] == "optimal" else "finite price, not proved optimal"
    if report["objective"] is not None and report["nominal_status"] == "optimal":
        return "apart: the nominal optimum is zero"
    return f"miss: {report['status']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="searched for models, with their subfolders")
    parser.add_argument("--time-limit", type=float, default=5, help="seconds for each model's solve")
    options = parser.parse_args()
    files = [path for folder in options.folders for path in folder.rglob("*")]
    models = [path for path in files if EXTENSIONS & {suffix.lower() for suffix in path.suffixes}]
    counts: Counter[str] = Counter()
    for path in sorted(models, key=lambda path: path.stat().st_size):
        found = outcome(path, options.time_limit)
        counts[found] += 1
        print(f"{path.parent.name}/{path.name}\t{found}", flush=True)
    for found, count in sorted(counts.items()):
        print(f"{count:5} {found}")


if __name__ == "__main__":
    main()
