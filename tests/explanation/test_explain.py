"""Each figure against solving again with a sidecar that says the same."""

import numpy as np
import pytest
from support import PORTFOLIO, item, optimum, sidecar

import rcli
from rcli.cli.explanation import explained
from rcli.explanation import figures

SMALL = "Minimize\n obj: 2 a + 3 b\nSubject To\n need: a + b >= 60\n cap: 1.5 a <= 60\n free: c - a = 0\nEnd\n"
STOCK = (
    "Minimize\n obj: 2 buy + 5 rush + 0.5 left\nSubject To\n bal: buy + rush - left = 50\n cap: 1.1 buy <= 44\nEnd\n"
)


def written(folder, text):
    path = folder / "model.lp"
    path.write_text(text)
    return rcli.read(path)


def awkward(folder, seed, maximize, integer=False):
    """Three rows and the objective, each with an item, in units that span eight orders."""
    rng = np.random.default_rng(seed)
    unit = np.ones(4) if integer else 10.0 ** rng.uniform(-2, 2, 4)

    def terms(scale):
        return " + ".join(f"{value:.9g} x{j}" for j, value in enumerate(scale * unit * rng.uniform(1, 3, 4)))

    scales = 10.0 ** rng.uniform(-2, 2, 3)
    rows = "".join(f" r{k}: {terms(s)} {'<=' if maximize else '>='} {90 * s:.9g}\n" for k, s in enumerate(scales))
    head = "Maximize" if maximize else "Minimize"
    general = "General\n x0 x1\n" * integer
    problem = written(folder, f"{head}\n obj: {terms(1e3)}\nSubject To\n{rows}{general}End\n")
    items = [item(f"r{k}", relative=rng.uniform(0.02, 0.05)) for k in range(3)]
    return problem, [*items, {"objective": True, "relative": 0.02}]


def changed(items, k, factor):
    return [each | {"relative": each["relative"] * factor} if j == k else each for j, each in enumerate(items)]


@pytest.mark.slow
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    ("settings", "integer"),
    [({"epsilon": 0.05, "joint": True}, False), ({"norm": "budget", "gamma": 2}, False), ({"norm": "linf"}, True)],
)
def test_figures_agree_with_solving_again(tmp_path, settings, integer, maximize):
    problem, items = awkward(tmp_path, 3 + maximize, maximize, integer)
    report = rcli.explain(problem, sidecar(*items, **settings))
    base = report["objective"]
    marginal = {row["name"]: row["marginal"] for row in report["constraints"]}
    assert list(marginal.values()) == sorted(marginal.values(), reverse=True)
    for k, name in enumerate(["r0", "r1", "r2", *(marginal.keys() - {"r0", "r1", "r2"})]):
        without = optimum(problem, sidecar(*items[:k], *items[k + 1 :], **settings))
        larger = optimum(problem, sidecar(*changed(items, k, 1.01), **settings))
        assert report["items"][k]["saving"] == pytest.approx(problem.sense * (base - without), abs=1e-6 * base)
        assert marginal[name] == pytest.approx(problem.sense * (larger - base), abs=1e-6 * base)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["linf", "l2", "cone"])
def test_estimated_marginals_are_near_the_solved_ones(tmp_path, monkeypatch, case):
    problem, items = awkward(tmp_path, 1, maximize=case == "l2")
    inputs = PORTFOLIO if case == "cone" else (problem, sidecar(*items, norm=case, omega=1))
    solved = rcli.explain(*inputs, method="paper")
    monkeypatch.setattr(figures, "MOST_SOLVES", 0)
    estimated = rcli.explain(*inputs, method="paper")
    assert all(row["estimated"] for row in estimated["constraints"] + estimated["items"])
    expected = {row["name"]: row["marginal"] for row in solved["constraints"]}
    found = {row["name"]: row["marginal"] for row in estimated["constraints"]}
    assert found == pytest.approx(expected, abs=0.02 * max(expected.values()))
    assert "Estimated" in "\n".join(explained(estimated))


def test_an_override_owns_its_numbers_and_costless_moves_come_last(tmp_path):
    constant = {"parts": ["constant"]}
    items = [
        item("need", absolute=9, **constant),
        item("need", absolute=6, **constant),
        item("cap", absolute=3, **constant),
    ]
    inputs = written(tmp_path, SMALL), sidecar(*items, norm="linf")
    report = rcli.explain(*inputs)
    assert [row["saving"] for row in report["items"]] == pytest.approx([0, 18, 2])
    assert [move["name"] for move in report["moved"]] == ["b", "a", "c"]
    assert rcli.solve(*inputs)["moved"] == report["moved"]


def test_an_infeasible_counterpart_names_the_item_to_blame(tmp_path):
    items = [item("need", relative=0.1), item("cap", absolute=70, parts=["constant"])]
    report = rcli.explain(written(tmp_path, SMALL), sidecar(*items, norm="linf"))
    assert [(row["saving"], row["status"]) for row in report["items"]] == [(None, "infeasible"), (None, "optimal")]
    assert "then feasible" in "\n".join(explained(report))


def test_a_certain_error_is_zero_in_the_limits(tmp_path):
    problem = written(tmp_path, SMALL)
    items = [item(row, absolute=6, parts=["constant"]) for row in ("need", "cap")]
    report = rcli.explain(problem, sidecar(*items, norm="linf", limits=[{"sum": "*", "at_most": 0}]))
    # Alone, `need` can't rise at all, and `cap` can still fall by 6.
    assert [row["objective"] for row in report["items"]] == pytest.approx([144, 140])


@pytest.mark.slow
@pytest.mark.parametrize("recourse", ["affine", "free"])
def test_variables_that_wait(tmp_path, recourse):
    problem = written(tmp_path, STOCK)
    items = [item("bal", relative=0.1, parts=["constant"]), item("cap", relative=0.05)]
    settings = {"norm": "linf", "recourse": recourse, "adjustable": [{"variables": ["rush", "left"]}]}
    report = rcli.explain(problem, sidecar(*items, **settings))
    base = report["objective"]
    for k in range(2):
        without = optimum(problem, sidecar(items[1 - k], **settings))
        assert report["items"][k]["saving"] == pytest.approx(base - without, abs=1e-5)
    marginal = {row["name"]: row["marginal"] for row in report["constraints"]}
    assert marginal["cap"] == pytest.approx(
        optimum(problem, sidecar(*changed(items, 1, 1.01), **settings)) - base, 1e-4
    )
    assert marginal["bal"] == (pytest.approx(0.25) if recourse == "free" else None)
    assert ("rush" in [move["name"] for move in report["moved"]]) == (recourse == "affine")


@pytest.mark.slow
@pytest.mark.parametrize("aim", [{"aim": "worst-case"}, {"aim": "expected"}, {"aim": "cvar", "tail": 0.5}])
def test_scenarios_in_the_objective(tmp_path, aim):
    problem = written(tmp_path, SMALL)

    def spec(factor):
        history = tmp_path / "prices.csv"
        history.write_text("p\n" + "".join(f"{3 + factor * error}\n" for error in (-0.2, 0.1, 0.3, 0.6)))
        parameters = {"p": {"value": 3, "places": [{"objective": True, "variable": "b"}]}}
        return sidecar({"parameters": "p", "history": str(history)}, norm="scenarios", parameters=parameters, **aim)

    report = rcli.explain(problem, spec(1))
    assert report["items"][0]["saving"] == pytest.approx(report["objective"] - 140)
    assert report["constraints"][0]["marginal"] == pytest.approx(optimum(problem, spec(1.01)) - report["objective"])


@pytest.mark.slow
def test_a_cvxpy_problem_shows_no_helpers():
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable(2, name="x")
    need = cp.Parameter(name="need", value=10.0)
    problem = cp.Problem(cp.Minimize(2 * cp.abs(x[0]) + 3 * cp.abs(x[1])), [cp.sum(x) >= need])
    report = rcli.explain(problem, sidecar({"parameters": "need", "relative": 0.1}, norm="linf"))
    assert [move["name"] for move in report["moved"]] == ["x[0]"]
    assert report["items"][0]["saving"] == pytest.approx(2)


@pytest.mark.parametrize("maximize", [False, True])
def test_estimated_savings_are_right_to_first_order(tmp_path, monkeypatch, maximize):
    problem, items = awkward(tmp_path, 1, maximize)
    small = {"norm": "linf", "omega": 0.02}  # too small to change which constraints bind
    monkeypatch.setattr(figures, "MOST_SOLVES", 0)
    report = rcli.explain(problem, sidecar(*items, **small))
    for k, row in enumerate(report["items"]):
        without = optimum(problem, sidecar(*items[:k], *items[k + 1 :], **small))
        assert row["saving"] == pytest.approx(problem.sense * (report["objective"] - without), rel=0.01, abs=1e-4)


def test_drawn_scenarios_keep_their_draws(tmp_path):
    problem = written(tmp_path, SMALL)
    items = [item("need", absolute=2, parts=["constant"]), item("cap", absolute=3, parts=["constant"])]
    report = rcli.explain(problem, sidecar(*items, scenarios=20))
    robust = {move["name"]: move["robust"] for move in report["moved"]}
    extra_need = robust["a"] + robust["b"] - 60
    assert [row["saving"] for row in report["items"]] == pytest.approx([3 * extra_need, 40 - robust["a"]])
