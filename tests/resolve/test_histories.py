"""Covariances and histories: the sets that they give, their messages, and their claims against known laws."""

from math import comb

import cvxpy as cp
import numpy as np
import pytest
from reference import NORMS, Instance, dual_norm, is_inside, solved
from scipy import stats
from scipy.linalg import sqrtm
from support import item, mps, optimum, refusal, sidecar

import rcli

LABELS, NOMINAL = ["cap:x", "cap:y", "cap"], np.array([2.0, 3, 12])
DEVIATION = np.array([0.2, 0.15, 0.8])
CORRELATION = np.array([[1, -0.4, 0.3], [-0.4, 1, 0.2], [0.3, 0.2, 1]])
COVARIANCE = CORRELATION * DEVIATION * DEVIATION[:, None]
SPREAD = DEVIATION[:, None] * sqrtm(CORRELATION)


def model(unit=1):
    """Maximise 2x + 3y subject to 2x + 3y ≤ 12, so that the errors alone settle the mix."""
    return mps(columns=f" x cost {-2 * unit} cap {2 * unit}\n y cost -3 cap 3")


@pytest.fixture
def path(put):
    return put("p.mps", model())


def csv(rows, labels=LABELS, index=None):
    lines = [list(labels), *([repr(float(v)) if v == v else "" for v in row] for row in rows)]
    if index is not None:
        lines = [[first, *line] for first, line in zip(["", *index], lines, strict=True)]
    return "".join(",".join(line) + "\n" for line in lines)


def draws(count, seed=0):
    return NOMINAL + np.random.default_rng(seed).standard_normal((count, 3)) @ SPREAD.T


def table(rows, labels=LABELS, **keys):
    return {"data": np.asarray(rows, float), "labels": labels, **keys}


def with_history(history, **settings):
    return sidecar(item("cap", history=history), **settings)


def reference(spread, norm):
    x, t = cp.Variable(2, nonneg=True), cp.Variable(spread.shape[1])
    lifted, (margin, more) = cp.hstack([x, -np.ones(1)]), dual_norm(t, norm)
    return solved(cp.Minimize(-NOMINAL[:2] @ x), [*more, cp.abs(lifted @ spread) <= t, NOMINAL @ lifted + margin <= 0])


def ball(omega):
    return {"norm": "l2", "omega": omega}


def lifted(report):
    return np.array([*report["solution"].values(), -1])


@pytest.mark.slow
@pytest.mark.parametrize("name", NORMS)
def test_neither_order_nor_units_matter_in_a_covariance(put, name):
    expected = reference(SPREAD, NORMS[name])
    for order, unit in [([0, 1, 2], 1), ([2, 0, 1], 1000)]:
        scale, labels = np.array([unit, 1, 1]), np.array(LABELS)[order]
        text = csv((COVARIANCE * scale * scale[:, None])[np.ix_(order, order)], labels, labels)
        spec = sidecar(item("cap", covariance=str(put("c.csv", text))), **NORMS[name])
        assert optimum(put("p.mps", model(unit)), spec) == pytest.approx(expected, abs=1e-5)


def test_the_rows_of_a_covariance_may_differ_in_order_from_its_columns(put, path):
    file = put("c.csv", csv(COVARIANCE[::-1], ["x", "y", "cap"], ["cap", "y", "x"]))
    assert optimum(path, sidecar(item("cap", covariance=str(file)), omega=2)) == pytest.approx(
        reference(SPREAD, ball(2))
    )


def test_a_singular_covariance_is_taken_even_when_rounding_makes_it_indefinite(put, path):
    spread = np.array([[0.2342], [-0.1678], [0.7891]])
    exact, rounded = spread @ spread.T, (spread @ spread.T).round(4)
    assert np.linalg.eigvalsh(rounded)[0] < -1e-6
    for covariance, slack in [(exact, 1e-5), (rounded, 0.05)]:
        spec = sidecar(item("cap", covariance=str(put("c.csv", csv(covariance, index=LABELS)))), omega=2)
        assert optimum(path, spec) == pytest.approx(reference(spread, ball(2)), abs=slack)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        ([[1.001, 0.901, -0.901], [0.901, 1.001, 0.901], [-0.901, 0.901, 1.001]], "no covariance"),
        (np.diag([0.25, -0.25, 0.25]), "'cap:y' is negative"),
        ([[1.001, 0.501, 0], [0.101, 1.001, 0], [0, 0, 1.001]], "symmetric"),
    ],
)
def test_what_is_no_covariance_is_refused(put, path, covariance, message):
    spec = sidecar(item("cap", covariance=str(put("c.csv", csv(covariance, index=LABELS)))), omega=2)
    assert message in refusal(rcli.solve, path, spec)


@pytest.mark.parametrize(("law", "omega"), [("normal", stats.norm.isf(0.1)), ("any", 3)])
def test_under_an_assumed_law_a_history_stands_for_its_covariance(path, law, omega):
    rows = draws(40)
    expected = reference(sqrtm(np.cov(rows.T)), ball(omega))
    for data in ({"history": table(rows)}, {"covariance": table(np.cov(rows.T))}):
        spec = sidecar(item("cap", **data), distribution=law, epsilon=0.1)
        assert optimum(path, spec) == pytest.approx(expected, abs=1e-5)


def test_verify_draws_correlated_errors(path):
    spec = sidecar(item("cap", covariance=table(COVARIANCE)), epsilon=0.1)
    low, high = rcli.verify(path, spec, samples=20_000)["constraints"][0]["interval"]
    assert low < 0.1 < high


def test_the_bound_for_any_law_is_reached_and_not_passed(path):
    """Cantelli's two-point law: mean 0, variance 1, and √((1 − p)/p) with probability p."""
    spec = sidecar(item("cap", covariance=table(COVARIANCE)), distribution="any", epsilon=0.1)
    x = lifted(rcli.solve(path, spec))
    for p, violated in [(0.099, True), (0.101, False)]:
        assert (NOMINAL @ x + np.sqrt(x @ COVARIANCE @ x * (1 - p) / p) > 0) == violated


@pytest.mark.parametrize("kind", ["Q", "PSD", "EXP"])
def test_the_bound_for_any_law_holds_on_a_cone(put, kind):
    instance, random = Instance.random(kind, 1), np.random.default_rng(0)
    directions = np.array(instance.general(1)) / 4
    spec = sidecar(item(instance.name, directions=instance.spelled(directions)), distribution="any", epsilon=0.2)
    x = np.append(list(rcli.solve(put("p.cbf", instance.text()), spec)["solution"].values()), 1)
    for p in (0.3, 0.15, 0.05):  # All the variance comes in rare jumps, of uncorrelated errors at once.
        z = random.choice([-1, 1], (1000, len(directions))) * (random.random((1000, 1)) < p) / np.sqrt(p)
        assert np.mean([not is_inside(kind, v) for v in instance.data @ x + z @ (directions @ x)]) <= 0.2


@pytest.mark.parametrize(("count", "gamma"), [(5, 2), (12, 4.5), (12, 7), (30, 9.3)])
def test_the_bound_for_symmetric_errors_holds_for_coin_flips(put, count, gamma):
    """Equal coefficients and errors of ±1 are the worst case, and their rate is a binomial tail."""
    columns = "\n".join(f" x{j} cost -1 cap 1" for j in range(count))
    path = put("p.mps", mps(columns=columns, rhs=" rhs cap 1"))
    spec = sidecar(item(relative=0.2, parts=["coefficients"]), norm="budget", gamma=gamma, distribution="symmetric")
    report = rcli.solve(path, spec)
    x, bound = lifted(report)[:-1], report["constraints"][0]["bound"]
    k, f = int((gamma + count) // 2), (gamma + count) / 2 % 1
    assert bound <= ((1 - f) * comb(count, k) + sum(comb(count, j) for j in range(k + 1, count + 1))) / 2**count + 1e-12
    flips = np.random.default_rng(0).choice([-1, 1], (20_000, count))
    assert ((1 + 0.2 * flips) @ x > 1 + 1e-7).sum() <= stats.binom.isf(1e-4, 20_000, bound)
    assert stats.binom.sf((gamma + count) / 2, count, 0.5) <= bound


@pytest.mark.slow
def test_files_arrays_and_frames_give_one_set(put, path):
    pd, rows = pytest.importorskip("pandas"), draws(120)
    frame = pd.DataFrame(rows, pd.date_range("2024-01-01", periods=120), LABELS)
    report = rcli.solve(path, with_history(table(rows), epsilon=0.1))
    assert (report["constraints"][0]["distribution"], report["constraints"][0]["bound"]) == ("empirical", 0.1)
    for history in (
        frame,
        frame[LABELS[::-1]],
        str(put("dated.csv", frame.to_csv())),
        {"file": str(put("errors.csv", csv(rows - NOMINAL, ["x", "y", "cap"]))), "holds": "errors"},
        {"file": str(put("short.csv", csv(rows, [":x", ":y", "p"]).replace(":", "p:"))), "names": "ca{}"},
    ):
        other = rcli.solve(path, with_history(history, epsilon=0.1))
        assert other["objective"] == pytest.approx(report["objective"]) and not other["warnings"]


def test_a_short_history_is_refused_with_a_number_of_rows_that_suffices(path):
    assert "needs 63 rows" in refusal(rcli.solve, path, with_history(table(draws(62)), epsilon=0.05))
    assert (
        rcli.robustify(path, with_history(table(draws(63)), epsilon=0.05)).report()["constraints"][0]["bound"] == 0.05
    )


def test_a_history_that_misses_a_selected_constraint_is_refused(put):
    path = put("p.mps", mps(" L cap\n L more", " x cost -1 cap 2\n x more 1", " rhs cap 12 more 9"))
    spec = sidecar(item(history=table(draws(99)[:, 2:], ["cap"])), epsilon=0.1)
    assert "No column reaches 'more'" in refusal(rcli.solve, path, spec)


def with_gaps(rows):
    rows[[3, 7], [0, 2]] = np.nan
    return rows


@pytest.mark.parametrize(
    ("rows", "labels", "message"),
    [
        (draws(200) + np.array([0, 0, 3]), LABELS, "The mean of 'cap'"),
        (draws(200) - NOMINAL, LABELS, "`holds`"),
        (np.repeat(draws(50), 4, axis=0), LABELS, "not independent"),
        (with_gaps(draws(200)), LABELS, "2 of its 200 rows have gaps"),
        (draws(200), ["cap:x", "cap:z", "cap"], "'cap:z' matches nothing"),
    ],
)
def test_a_doubtful_history_gets_one_warning(put, path, rows, labels, message):
    spec = with_history(str(put("h.csv", csv(rows, labels))), epsilon=0.1)
    (warning,) = rcli.robustify(path, spec).report()["warnings"]
    assert message in warning and "h.csv" in warning


@pytest.mark.slow
@pytest.mark.parametrize("holds", ["values", "errors"])
@pytest.mark.parametrize("data", [{"relative": 0.1}, {"covariance": table(COVARIANCE)}, {"history": table(draws(99))}])
def test_a_backtest_counts_the_rows_that_fail(put, path, data, holds):
    rows, spec = draws(500, 1), sidecar(item("cap", **data), omega=0.7)
    report = rcli.solve(path, spec)
    file = put("later.csv", csv((rows - NOMINAL * (holds == "errors"))[:, ::-1], LABELS[::-1]))
    verdict = rcli.verify(path, spec, solution=report, history={"file": str(file), "holds": holds})
    failures = (rows @ lifted(report) > 0).sum()
    assert 0 < failures < 250
    assert (verdict["samples"], verdict["constraints"][0]["violation_rate"]) == (500, failures / 500)


def test_a_backtest_counts_a_row_once_for_the_joint_rate(cli, put):
    path = put(
        "p.mps", mps(" L cap\n G need", " x cost -1 cap 2\n y cost 1 need 1", " rhs cap 12 need 3", "BOUNDS\n UP b x 6")
    )
    spec = put(
        "s.yaml", sidecar({"constraints": "*", "upper_bounds": "x", "absolute": 1, "parts": ["constant"]}, omega=0.5)
    )
    rows = np.array([12, 3, 6]) + np.random.default_rng(2).standard_normal((300, 3))
    verdict = cli("verify", path, spec, "--history", put("h.csv", csv(rows, ["cap", "need", "upper:x"])), "--json")
    failed = {"cap": rows[:, 0] < 11, "need": rows[:, 1] > 3.5, "upper:x": rows[:, 2] < 5.5}
    assert {c["name"]: c["violation_rate"] for c in verdict["constraints"]} == {k: v.mean() for k, v in failed.items()}
    assert verdict["joint_violation_rate"] == np.any(list(failed.values()), axis=0).mean()


def test_a_sweep_equals_its_solves(path):
    rows, values = draws(300), [0.02, 0.1]
    points = rcli.sweep(path, with_history(table(rows)), "epsilon", values)["points"]
    for epsilon, found in zip(values, points, strict=True):
        report = rcli.solve(path, with_history(table(rows), epsilon=epsilon))
        assert found["objective"] == pytest.approx(report["objective"])
        assert found["violation_rate"] == (rows @ lifted(report) > 1e-6).mean() <= epsilon


# Errors that all point downward leave the set no side to spare. Those of both signs give `calibrate` room.
LAWS = {"one-sided": stats.lomax(2.5), "two-sided": stats.t(2.5)}


def true_rates(path, law, histories, calibrate):
    """Of x ≤ 12 − a heavy-tailed error, at the largest x that each history allows."""
    problem = rcli.read(path)
    for seed in range(histories):
        history = table(-law.rvs((90, 1), random_state=seed), ["cap"], holds="errors")
        report = rcli.solve(problem, with_history(history, epsilon=0.1, confidence=0.8), calibrate=calibrate)
        yield law.sf(12 - report["solution"]["x"])


@pytest.mark.slow
@pytest.mark.parametrize(("law", "calibrate", "histories"), [("one-sided", False, 120), ("two-sided", True, 20)])
def test_the_true_rate_exceeds_epsilon_no_more_often_than_confidence_allows(put, law, calibrate, histories):
    path = put("p.mps", mps(columns=" x cost -1 cap 1", rest="BOUNDS\n FR b x"))
    rates = np.array(list(true_rates(path, LAWS[law], histories, calibrate)))
    assert (rates > 0.1).sum() <= 0.2 * histories
    assert np.median(rates) > 0.04
