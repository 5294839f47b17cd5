"""Time decisions that wait: rules.py WORK_FOLDER [rsome] [year]

`rsome` needs `pip install rsome==1.3.1`. Its model is the inventory of Ben-Tal, Goryashko, Guslitzer and Nemirovski.
"""

import json
import multiprocessing
import sys
from pathlib import Path

import numpy as np
from common import RCLI, header, measure, quickest, row

import rcli

UNCERTAIN = [{"constraints": "balance_*{stage}", "relative": 0.2, "parts": ["constant"]}]
FACTORIES = np.array([1, 1.5, 2])


def season(periods):
    return 1 + 0.5 * np.sin(np.pi * np.arange(periods) / 12)


def inventory(path, periods):
    stages = range(periods)
    wave = season(periods)
    lines = ["Minimize", " cost:"]
    lines += [f" + {cost * wave[t]:.17g} make_{i}_{t}" for i, cost in enumerate(FACTORIES) for t in stages]
    lines.append("Subject To")
    for t in stages:
        made = " + ".join(f"make_{i}_{t}" for i in range(3))
        before = f" + stock_{t - 1}" * (t > 0)
        lines.append(f" balance_{t}: {made}{before} - stock_{t} = {1000 * wave[t]:.17g}")
    lines[-periods] = lines[-periods].replace(" - stock_0", " + opening - stock_0")
    lines += [f" total_{i}: {' + '.join(f'make_{i}_{t}' for t in stages)} <= {13600 * periods / 24}" for i in range(3)]
    lines += ["Bounds", " opening = 500", *(f" make_{i}_{t} <= 567" for i in range(3) for t in stages)]
    path.write_text("\n".join([*lines, *(f" 500 <= stock_{t} <= 2000" for t in stages), "End", ""]))
    adjustable = [{"variables": "make_*_{stage}", "lag": 1}, {"variables": "stock_{stage}"}]
    return rcli.read(path), {"norm": "linf", "uncertain": UNCERTAIN, "adjustable": adjustable}


def with_rsome(periods):
    from rsome import ro

    model = ro.Model()
    wave = season(periods)
    demand = model.rvar(periods)
    make = model.ldr((3, periods))
    for t in range(1, periods):
        make[:, t].adapt(demand[:t])
    model.minmax((np.outer(FACTORIES, wave) * make).sum(), (demand >= 800 * wave, demand <= 1200 * wave))
    model.st(make >= 0, make <= 567, make.sum(axis=1) <= 13600 * periods / 24)
    for t in range(periods):
        stock = 500 + make[:, : t + 1].sum() - demand[: t + 1].sum()
        model.st(stock >= 500, stock <= 2000)
    return model, model.do_math().linear.shape[1]


def beside_rsome(folder, periods):
    problem, sidecar = inventory(folder / "inventory.lp", periods)
    building, robust = quickest(lambda: rcli.robustify(problem, sidecar).problem, 30)
    their_building, (_, variables) = quickest(lambda: with_rsome(periods), 30 if periods < 50 else 2)
    row(f"build, {periods} periods", f"{building:.3f} s", f"{their_building:.2f} s", f"{their_building / building:.0f}")
    row("variables", f"{robust.n:,}", f"{variables:,}", "")
    solving, report = quickest(lambda: rcli.solve(problem, sidecar), 2)
    limit = 6 * solving + 10
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            theirs, optimum = pool.apply_async(solved_by_rsome, [periods]).get(limit + 2 * their_building + 5)
        except multiprocessing.TimeoutError:
            row("solve", f"{solving:.2f} s", f"stopped after {limit:.0f} s", f"over {limit / solving:.0f}")
            return
    row("solve", f"{solving:.2f} s", f"{theirs:.2f} s", f"{theirs / solving:.1f}")
    row("optimum", f"{report['objective']:.2f}", f"{optimum:.2f}", "")


def solved_by_rsome(periods):
    model, _ = with_rsome(periods)
    return quickest(lambda: model.solve(display=False), 2)[0], model.get()


def year(folder, products, shared):
    """52 weeks. With `shared` hours, each product may react to the demand for every other."""
    pairs = [(p, t) for p in range(products) for t in range(52)]
    lines = ["Minimize", " cost:", *(f" + {10 + p % 7} make_{p}_{t} + stock_{p}_{t}" for p, t in pairs), "Subject To"]
    for p, t in pairs:
        before = f" + stock_{p}_{t - 1}" * (t > 0)
        lines.append(f" balance_{p}_{t}: make_{p}_{t}{before} - stock_{p}_{t} = {100 + (7 * p + 13 * t) % 50}")
    for t in range(52 * shared):
        lines.append(f" hours_{t}: {' + '.join(f'make_{p}_{t}' for p in range(products))} <= {200 * products}")
    model = folder / "year.lp"
    sidecar = folder / "year.yaml"
    report = folder / "year.json"
    model.write_text("\n".join([*lines, "End", ""]))
    adjustable = [{"variables": "make_*_{stage}", "lag": 1, "memory": 4}, {"variables": "stock_*_{stage}", "memory": 4}]
    sidecar.write_text(json.dumps({"norm": "linf", "uncertain": UNCERTAIN, "adjustable": adjustable}))
    cost = measure(RCLI, "robustify", model, sidecar, "-o", folder / "year.mps", "--report", report)
    slopes = json.loads(report.read_text())["adjustable"]["slopes"]
    row(
        products,
        "shared" if shared else "separate",
        f"{slopes:,}",
        f"{cost.seconds:.1f} s",
        f"{cost.megabytes:,.0f} MB",
    )


if __name__ == "__main__":
    work = Path(sys.argv[1])
    parts = sys.argv[2:] or ["rsome", "year"]
    work.mkdir(parents=True, exist_ok=True)
    if "year" in parts:
        header("Products", "Hours", "Slopes", "Time", "Memory")
        for shape in ((100, False), (25, True), (50, True), (100, True)):
            year(work, *shape)
    if "rsome" in parts:
        header("Work", "rcli", "RSOME", "Times faster")
        for count in (24, 96):
            beside_rsome(work, count)
