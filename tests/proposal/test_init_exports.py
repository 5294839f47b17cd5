"""`rcli init --models`. The optima are worked out by hand."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from support import SAMPLES, optimum, refusal

import rcli


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dispatch(need=10, gas=30, sense=">=", year=2020, cap=100, rest=""):
    return (
        f"Minimize\n cost: {gas} gas_{year} + 5 wind_{year}\nSubject To\n"
        f" need_{year}: gas_{year} + wind_{year} {sense} {need}\n"
        f"Bounds\n wind_{year} <= 4\n gas_{year} <= {cap}\n{rest}End\n"
    )


def proposed(cli, *arguments, model="m.lp", output="u.yaml"):
    """The sidecar, the optimum with it, and the warnings."""
    said = cli("init", model, "-o", output, "--models", *arguments).stderr
    return yaml.safe_load(Path(output).read_text()), optimum(model, output), said


def test_one_export_gives_a_box_though_the_pattern_finds_the_model_too(put, cli):
    put("m.lp", dispatch())
    put("low.lp", dispatch(need=8, gas=25))
    spec, cost, said = proposed(cli, "*.lp")
    assert spec["uncertain"] == [{"entries": {"model": "low.lp"}}]
    assert (cost, said) == (pytest.approx(20 + 8 * 35), "")
    assert "objective:gas_2020: 1 cost, -16.7 %" in Path("u.yaml").read_text()


def test_the_parameter_in_the_comment_works(put):
    put("high.lp", dispatch(gas=35))
    lines = rcli.init(put("m.lp", dispatch()), models=Path("high.lp")).splitlines()
    at = lines.index("#   parameters:")
    spec = yaml.safe_load("\n".join(line[1:] for line in lines[at : at + 4]))
    assert optimum("m.lp", spec | {"norm": "linf"}) == pytest.approx(20 + 6 * 34.5)


def test_a_few_are_scenarios_paired_by_position_from_another_folder(put, cli):
    Path("out").mkdir()
    for year, need in {2020: 14, 2021: 12, 2022: 9}.items():
        put(f"y{year}.lp", dispatch(need=need, year=year))
    spec, cost, _ = proposed(cli, "y*.lp", model="y2020.lp", output="out/u.yaml")
    assert spec["norm"] == "scenarios"
    assert spec["uncertain"] == [{"history": {"models": ["../y*.lp"], "match": "position"}}]
    assert cost == pytest.approx(20 + 10 * 30)
    assert "--match position" in refusal(rcli.init, "y2020.lp", models="y*.lp", match="name")


@pytest.mark.slow
@pytest.mark.parametrize("sense", [">=", "="])
@pytest.mark.parametrize(("count", "epsilon"), [(22, 0.24), (40, 0.14), (130, 0.05)])
def test_many_give_an_epsilon_that_they_support(put, cli, count, epsilon, sense):
    put("m.lp", dispatch(sense=sense))
    for k, need in enumerate(np.random.default_rng(0).normal(10, 1, count)):
        put(f"m{k}.lp", dispatch(need=need.round(3), sense=sense))
    spec, cost, _ = proposed(cli, "m*.lp")
    assert spec["epsilon"] == epsilon
    assert len(spec["uncertain"][0]["history"]["models"]) == count
    assert 200 + 30 < cost < 200 + 4 * 30


@pytest.mark.parametrize("needs", [[12], [12, 9]])
def test_an_equality_gets_adjustable_variables(put, cli, needs):
    put("m.lp", dispatch(sense="="))
    for need in needs:
        put(f"o{need}.lp", dispatch(need=need, sense="="))
    spec, cost, said = proposed(cli, "o*.lp")
    assert spec["adjustable"]
    assert (cost, said) == (pytest.approx(20 + 8 * 30), "")


@pytest.mark.slow
def test_a_stock_gets_stages(put, cli):
    text = (SAMPLES / "plan.lp").read_text()
    put("m.lp", text)
    put("o.lp", text.replace("= 420", "= 440").replace("= 640", "= 660").replace("22 overtime", "25 overtime"))
    spec, cost, said = proposed(cli, "o.lp")
    assert all("{stage}" in item["variables"][0] for item in spec["adjustable"])
    assert cost >= optimum("o.lp") * (1 - 1e-9)
    assert rcli.solve("m.lp", "u.yaml")["exports"][0]["left_out"] == 0
    assert said == ""


def test_a_store_that_would_foresee_the_future_is_warned_of(put, cli):
    text = (
        "Minimize\n o: gen_1 + 2 gen_2\nSubject To\n bal_1: gen_1 - in_1 = 4\n bal_2: gen_2 + out_2 = {}\n"
        " store_1: level_1 - in_1 = 0\n store_2: level_1 - out_2 = 0\nEnd\n"
    )
    put("m.lp", text.format(6))
    put("o.lp", text.format(7))
    _, cost, said = proposed(cli, "o.lp")
    assert cost == pytest.approx(11)
    assert "foresee the future" in said


def test_an_equality_that_nothing_absorbs_is_left_out_loudly(put, cli):
    integers = "General\n gas_2020 wind_2020\n"
    put("m.lp", dispatch(sense="=", rest=integers))
    put("o.lp", dispatch(need=12, gas=35, cap=90, sense="=", rest=integers))
    _, cost, said = proposed(cli, "o.lp")
    assert cost == pytest.approx(20 + 6 * 35)
    assert "NOT PROTECTED: 1 equality row (need_2020)" in said
    assert "# WARNING: NOT PROTECTED" in Path("u.yaml").read_text()
    with pytest.warns(UserWarning, match="NOT PROTECTED"):
        rcli.init("m.lp", models="o.lp")
    put("o.lp", dispatch(need=12, sense="=", rest=integers))
    assert "need_2020" in refusal(rcli.init, "m.lp", models="o.lp")


def test_rules_that_are_refused_are_not_proposed(put, cli):
    text = "Minimize\n o: x + {} z\nSubject To\n a: x = {}\n b: x - z = 0\nEnd\n"
    put("m.lp", text.format(1, 5))
    put("o.lp", text.format(2, 6))
    spec, cost, said = proposed(cli, "o.lp")
    assert "adjustable" not in spec
    assert cost == pytest.approx(15)
    assert "NOT PROTECTED" in said


def test_a_fixed_value_that_differs_is_left_out_loudly(put, cli):
    put("m.lp", dispatch().replace("<= 4", "= 4"))
    put("o.lp", dispatch(need=11).replace("<= 4", "= 3"))
    _, cost, said = proposed(cli, "o.lp")
    assert cost == pytest.approx(20 + 7 * 30)
    assert "'wind_2020' is fixed" in said


def test_rules_that_leave_no_plan_are_not_proposed(put, cli):
    """The cost of gas differs, so only wind could react, and its bounds leave too little room."""
    put("m.lp", dispatch(sense="="))
    put("o.lp", dispatch(need=15, gas=35, sense="="))
    spec, cost, said = proposed(cli, "o.lp")
    assert "adjustable" not in spec
    assert cost == pytest.approx(20 + 6 * 35)
    assert "NOT PROTECTED" in said
    assert "infeasible" in said


def test_differences_that_no_plan_withstands_are_warned_of(put, cli):
    put("o.lp", dispatch(need=500))
    assert "No plan withstands" in cli("init", put("m.lp", dispatch()), "--models", "o.lp", "-o", "u.yaml").stderr
    assert rcli.solve("m.lp", "u.yaml")["status"] == "infeasible"


def test_refusals(put, cli):
    put("m.lp", dispatch())
    put("same.lp", dispatch())
    assert "only the model itself" in refusal(rcli.init, "m.lp", models="m*.lp")
    assert "No number differs" in refusal(rcli.init, "m.lp", models="same.lp")
    assert "No file matches" in refusal(rcli.init, "m.lp", models="z*.lp")
    assert "--models" in refusal(rcli.init, "m.lp", match="name")
    assert "either" in refusal(rcli.init, "m.lp", models="same.lp", history="h.csv")
    assert "also an input" in cli("init", "m.lp", "--models", "s*.lp", "-o", "same.lp", code=2).stderr
