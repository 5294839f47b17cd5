"""What becomes of a plan with rules: deciding, verifying, and the other commands."""

import json
import subprocess
from copy import deepcopy

import highspy
import numpy as np
import pytest
import yaml
from inventories import DEMAND, DEMANDS, STAGES, WAITING, box, by_lag, inventory, table
from support import SAMPLES, item, needs_csdp, optimum, refusal, sidecar

import rcli

MODEL = inventory(7)
NOMINAL = np.array([MODEL.rows[label][1] for label in DEMANDS])
BOX = sidecar(DEMAND, norm="linf", adjustable=WAITING)


@pytest.fixture
def path(put):
    return put("plan.mps", MODEL.mps())


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "plan.mps"
    path.write_text(MODEL.mps())
    return rcli.solve(path, BOX)


@pytest.fixture
def plan(solved):
    return deepcopy(solved)


def seen(errors):
    return dict(zip(DEMANDS, (NOMINAL[: len(errors)] + errors).tolist(), strict=False))


def applied(report, errors):
    rules, errors = report["rules"], dict(zip(DEMANDS, errors, strict=True))
    return {
        name: value + sum(slope * errors[label] for label, slope in rules.get(name, {}).items())
        for name, value in report["solution"].items()
    }


def violation(values, errors):
    shift = dict(zip(DEMANDS, errors, strict=True))
    levels = [(values[name], low, high) for name, (_, low, high) in MODEL.variables.items()]
    for row, (coefficients, low, high) in MODEL.rows.items():
        levels.append((sum(a * values[name] for name, a in coefficients.items()) - shift.get(row, 0), low, high))
    return max(max(low - level, level - high) for level, low, high in levels)


@pytest.mark.slow
def test_decisions_meet_every_constraint_and_the_guarantee(path, plan):
    costs = []
    for errors in 8 * box(3):
        report = rcli.decide(path, BOX, solution=plan, observed=seen(errors))
        assert (report["waiting"], report["warnings"]) == ([], [])
        assert report["decisions"] == pytest.approx(applied(plan, errors))
        assert violation(report["decisions"], errors) < 1e-6
        costs.append(sum(MODEL.variables[name][0] * value for name, value in report["decisions"].items()))
    assert (max(costs), np.mean(costs)) == pytest.approx((plan["objective"], plan["expected_objective"]))


def with_make(**keys):
    return BOX | {"adjustable": [*WAITING, {"variables": "make_{stage}", "lag": 1} | keys]}


PARAMETERS = {
    f"d{t}": {"value": 1, "stage": t, "places": [{"constraint": f"balance_{t}", "factor": 8}]} for t in STAGES
}
SIGHT = {  # the stages that make_1, make_2 and make_3 see
    "lag": (BOX, ["", "1", "12"]),
    "long lag": (with_make(lag=2), ["", "", "1"]),
    "memory": (with_make(memory=1), ["", "1", "2"]),
    "observes": (with_make(observes="*_2"), ["", "", "2"]),
    "stage of variables": (with_make(variables="make_*", stage=2), ["1", "1", "1"]),
    "no stage": (with_make(variables="make_*", lag=0), ["123", "123", "123"]),
    "stage of an item": (
        BOX | {"uncertain": [DEMAND, DEMAND | {"constraints": "balance_2", "stage": 1}]},
        ["", "12", "12"],
    ),
    "parameters": (
        BOX | {"uncertain": [{"parameters": "d*", "absolute": 1}], "parameters": PARAMETERS},
        ["", "1", "12"],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SIGHT)
def test_no_decision_changes_with_an_error_that_it_may_not_see(path, name):
    spec, sight = SIGHT[name]
    plan = rcli.solve(path, spec)
    values = dict.fromkeys(PARAMETERS, 1) if name == "parameters" else seen(np.zeros(3))
    for stage, label in enumerate(values, 1):
        blind = [f"make_{t}" for t, stages in enumerate(sight, 1) if str(stage) not in stages]
        moved = rcli.decide(path, spec, solution=plan, observed=values | {label: values[label] + 1})["decisions"]
        assert [moved[each] for each in ["size", *blind]] == [plan["solution"][each] for each in ["size", *blind]]
        unknown = rcli.decide(path, spec, solution=plan, observed={k: v for k, v in values.items() if k != label})
        assert [each for each in unknown["decisions"] if each.startswith("make")] == blind


def test_deciding_from_files(cli, put, path, plan):
    observed = put("seen.csv", f"label,value\nbalance_1,{NOMINAL[0] + 5}\n")
    arguments = path, put("s.yaml", BOX), "--solution", put("plan.json", json.dumps(plan)), "--observed", observed
    report, final = cli("decide", *arguments, "--json"), applied(plan, [5, -8, 3])
    assert report["waiting"] == ["stock_2", "make_3", "buy_3", "stock_3"]
    assert report["decisions"] == pytest.approx({k: v for k, v in final.items() if k not in report["waiting"]})
    assert "stock_1" in cli("decide", *arguments).stdout
    put("seen.csv", "label,value\n")
    assert list(cli("decide", *arguments, "--json")["decisions"]) == ["size", "make_1", "buy_1"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "inside", "outside"),
    [
        ({}, [8, -8], [8.1]),
        ({"norm": "budget", "gamma": 1.5}, [8, -4], [8, -4.1]),
        ({"norm": "l2", "omega": 1.25}, [6, 7.9], [6, 8.1]),
        ({"limits": [{"sum": "balance_*", "at_most": 2}]}, [8, 2], [8, 2.1]),  # The third may still be −8.
    ],
)
def test_an_observation_outside_the_set_gets_a_warning(path, settings, inside, outside):
    plan = rcli.solve(path, BOX | settings)
    assert rcli.decide(path, BOX | settings, solution=plan, observed=seen(inside))["warnings"] == []
    assert "outside the set" in rcli.decide(path, BOX | settings, solution=plan, observed=seen(outside))["warnings"][0]


def test_the_header_of_the_observations_may_be_left_out(put, path, plan):
    bare, headed = put("a.csv", "balance_1,21.5\n"), put("b.csv", "label;value\nbalance_1;21,5\n")
    first, second = (rcli.decide(path, BOX, solution=plan, observed=each)["decisions"] for each in (bare, headed))
    assert "stock_1" in first and first == second


def test_decisions_that_break_a_constraint_get_a_warning(path, plan):
    report = rcli.decide(path, BOX, solution=plan, observed=seen([30]))
    assert report["decisions"]["stock_1"] < 2
    assert "BREAK" in report["warnings"][-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("label,value\nbalance_9,4\n", "No error has the label 'balance_9'"),
        ("label,value\nbalance_1,4\nbalance_1,5\n", "twice"),
        ("label,value\nbalance_1,many\n", "many"),
        ("label,value\nbalance_1,inf\n", "inf"),
        ("balance_1\n4\n5\n", "label,value"),
    ],
)
def test_bad_observations(put, path, plan, text, message):
    assert message in refusal(rcli.decide, path, BOX, solution=plan, observed=put("seen.csv", text))


def test_there_is_nothing_to_decide_without_rules(path, plan):
    spec = sidecar(item("hours_*", relative=0.1), norm="linf")
    assert "Nothing is `adjustable`" in refusal(rcli.decide, path, spec, solution=plan, observed={})


def check_file(path, solution):
    assert rcli.verify(path, BOX, solution=solution, samples=10)["proven"]
    decided = rcli.decide(path, BOX, solution=solution, observed=seen([8, -3, 5]))
    assert violation(decided["decisions"], [8, -3, 5]) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
def test_saved_solutions_keep_their_rules(cli, put, path, tmp_path, suffix):
    cli("solve", path, put("s.yaml", BOX), "--solution", tmp_path / f"x.{suffix}")
    check_file(path, tmp_path / f"x.{suffix}")


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_solution_of_the_counterpart_from_highs(path, plan, tmp_path, suffix):
    rcli.robustify(path, BOX).write(tmp_path / f"out.{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / f"out.{suffix}"))
    highs.run()
    highs.writeSolution(str(tmp_path / "out.sol"), 0)
    assert highs.getObjectiveValue() == pytest.approx(plan["objective"])
    check_file(path, tmp_path / "out.sol")


@needs_csdp
def test_a_solution_of_the_counterpart_from_csdp(path, tmp_path):
    rcli.robustify(path, BOX).write(tmp_path / "out.dat-s")
    subprocess.run(["csdp", "out.dat-s", "out.sol"], capture_output=True, cwd=tmp_path)
    check_file(path, tmp_path / "out.sol")


@pytest.mark.slow
@pytest.mark.parametrize("to", ["mps", "mps-mosek", "lp", "cbf", "sdpa", "sdpa-dense"])
def test_every_format_holds_the_counterpart(cli, path, plan, tmp_path, to):
    out, solution = tmp_path / "out", tmp_path / "x.sol"
    rcli.robustify(path, BOX).write(out, to=to)
    report = cli("solve", out, "--from", to.removesuffix("-mosek"), "--solution", solution, "--json")
    assert report["objective"] == pytest.approx(plan["objective"])
    check_file(path, solution)


def unsafe(path, solution):
    report = rcli.verify(path, BOX, solution=solution, samples=10, details=100)
    assert (report["safe"], report["proven"]) == (False, False)
    return {each["name"]: each for each in report["constraints"] if not each["safe"]}


def test_a_spoiled_slope_breaks_an_equality(path, plan):
    plan["rules"]["stock_3"]["balance_3"] += 0.01
    assert "balance_3" in unsafe(path, plan)


def test_a_spoiled_value_breaks_an_equality(path, plan):
    plan["solution"]["stock_3"] += 0.01
    assert "balance_3" in unsafe(path, plan)


def test_slopes_that_keep_the_equalities_may_break_a_bound(path, plan):
    for name in ("buy_3", "stock_3"):
        rule = plan["rules"].setdefault(name, {})
        rule["balance_1"] = rule.get("balance_1", 0) + 20
    broken = unsafe(path, plan)
    assert not set(broken) & set(DEMANDS)
    errors = broken["lower:buy_3"]["worst_errors"]
    assert errors["balance_1"] == pytest.approx(-8)
    assert applied(plan, [errors.get(label, 0) for label in DEMANDS])["buy_3"] < 0


def test_values_without_slopes_are_unsafe(path, plan):
    assert set(unsafe(path, plan["solution"])) == set(DEMANDS)


@pytest.mark.parametrize("name", ["make_2", "size"])
def test_a_rule_that_peeks_is_refused(path, plan, name):
    plan["rules"].setdefault(name, {})["balance_2"] = 0.5
    assert f"slope({name}|balance_2)" in refusal(rcli.verify, path, BOX, solution=plan)
    assert f"slope({name}|balance_2)" in refusal(rcli.decide, path, BOX, solution=plan, observed={})


def test_a_backtest_counts_the_rows_that_break_the_plan(put, path, plan):
    errors = np.random.default_rng(0).uniform(-11, 11, (200, 3))
    report = rcli.verify(path, BOX, solution=plan, history=put("h.csv", table(DEMANDS, NOMINAL + errors)))
    values = [applied(plan, row) for row in errors]
    costs = [sum(MODEL.variables[name][0] * value for name, value in each.items()) for each in values]
    broken = np.array([violation(*pair) for pair in zip(values, errors, strict=True)]) > 1e-6
    assert 0 < report["joint_violation_rate"] == pytest.approx(np.mean(broken | (np.array(costs) > plan["objective"])))


def test_a_sweep_gives_the_single_solves(path):
    for point in rcli.sweep(path, BOX, "omega", [0.5, 1], samples=200)["points"]:
        single = rcli.solve(path, BOX, omega=point["omega"])
        assert [point[key] for key in ("objective", "expected_objective")] == pytest.approx(
            [single["objective"], single["expected_objective"]]
        )
        assert (point["joint_violation_rate"] == 0) == (point["omega"] == 1)


@pytest.mark.slow
def test_a_batch_takes_the_aim(put, path, plan, tmp_path):
    put("s.yaml", BOX)
    jobs = put(
        "jobs.yaml", {"jobs": [{"command": "solve", "problem": path.name, "sidecar": "s.yaml", "aim": "expected"}]}
    )
    assert rcli.batch(jobs, tmp_path / "out.jsonl", workers=1)["done"] == 1
    report = json.loads((tmp_path / "out.jsonl").read_text())["report"]
    assert report["objective"] == pytest.approx(optimum(path, BOX, aim="expected"))
    assert report["rules"]["stock_1"] == pytest.approx({"balance_1": -1})


@pytest.mark.slow
def test_joint_and_calibrated_risks_hold_on_fresh_draws(path):
    spec = sidecar(
        DEMAND | {"absolute": 2}, norm="linf", distribution="normal", epsilon=0.1, joint=True, adjustable=WAITING
    )
    errors = np.random.default_rng(1).normal(0, 2, (3000, 3))
    plans = rcli.solve(path, spec), rcli.solve(path, spec, calibrate=True)
    plain, calibrated = (np.mean([violation(applied(plan, row), row) > 1e-5 for row in errors]) for plan in plans)
    assert plain < calibrated <= 0.1
    assert plans[1]["objective"] < plans[0]["objective"] == pytest.approx(plans[1]["calibration"]["objective_before"])
    assert rcli.verify(path, spec, solution=plans[1], calibrate=True, samples=1000)["safe"]


def test_inspect_lists_who_sees_what(path):
    sees = {name: group["errors"] for group in rcli.inspect(path, BOX)["sees"] for name in group["variables"]}
    assert sees == {name: [k for k in DEMANDS if by_lag(name, k)] for name in MODEL.variables if name != "size"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "variable"),
    [
        ("balance_{p}_{t}", "{kind}_{p}_{t}"),
        ("Balance_{t}_{p}", "{kind}_({t},_'{p}')"),
        ("c_e_balance({p}_{t})_", "{kind}({p}_{t})"),
    ],
    ids=["PuLP", "PuLP with tuples", "Pyomo"],
)
def test_init_finds_the_balance_rows(put, row, variable):
    model, stages, products = type(MODEL)(), range(8, 12), ("bolts", "nuts")
    for p, t in ((p, t) for p in products for t in stages):
        make, stock, before = (
            variable.format(kind=k, p=p, t=s) for k, s in (("make", t), ("stock", t), ("stock", t - 1))
        )
        model.variables |= {make: (3, 0, 500), stock: (1, 0, 500)}
        model.rows[row.format(p=p, t=t)] = (
            {make: 1, stock: -1} | ({before: 1} if t > 8 else {}),
            *[7 * t + len(p)] * 2,
        )
    path = put("p.mps", model.mps())
    spec = put("s.yaml", rcli.init(path))
    assert len(yaml.safe_load(spec.read_text())["adjustable"]) == 2
    sees = {name: group["stages"] for group in rcli.inspect(path, spec)["sees"] for name in group["variables"]}
    for kind, lag in (("make", 1), ("stock", 0)):
        assert [sees[variable.format(kind=kind, p="nuts", t=t)] for t in stages] == [
            list(range(8, t + 1 - lag)) for t in stages
        ]
    assert optimum(path, spec) > optimum(path)


@pytest.mark.slow
def test_an_infeasible_plan_says_how_much_protection_can_be_had():
    spec = SAMPLES / "plan.yaml"
    fraction = rcli.solve(SAMPLES / "plan.lp", spec, omega=8)["infeasibility"]["feasible_fraction"]
    statuses = [rcli.solve(SAMPLES / "plan.lp", spec, omega=8 * fraction * more)["status"] for more in (1, 1.05)]
    assert statuses == ["optimal", "infeasible"]


def test_idle_rules_do_not_stall_calibration(put):
    path = put("p.mps", MODEL.mps())
    spec = sidecar(DEMAND | {"absolute": 2}, epsilon=0.1, joint=True, adjustable=WAITING)
    report = rcli.solve(path, spec, calibrate=True)
    assert report["objective"] < report["calibration"]["objective_before"] - 1e-3
    assert rcli.verify(path, spec, solution=report, calibrate=True, samples=2000)["proven"]
