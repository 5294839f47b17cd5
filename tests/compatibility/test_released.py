"""What release ea3aac7 read and wrote still opens and means the same. The files are in released/."""

import inspect
import json
import math
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import commands
from support import RCLI, RELEASED

import rcli

FIRST, LATEST = (json.loads((folder / "interface.json").read_text()) for folder in (RELEASED, RELEASED / "31dc20c"))
COMMANDS = [*FIRST["commands"].items(), *LATEST["commands"].items()]
FUNCTIONS = [*FIRST["functions"].items(), *LATEST["functions"].items()]
RUNS = {path.stem: json.loads(path.read_text()) for path in sorted((RELEASED / "reports").glob("*.json"))}
RESULTS = [json.loads(line) for line in (RELEASED / "results.jsonl").read_text().splitlines()]

# These keep their types, but their values are free.
WORDING = {"solver", "message", "warnings", "rejected_answers", "versions", "seconds"}
SAMPLED = {"interval", "joint_interval"}
RATES = {"violation_rate", "joint_violation_rate"}
MARGINS = {"nominal_margin", "worst_case_margin", "guaranteed_margin", "relative_violation"}
# A solver finds the point less exactly than its objective.
AT_THE_POINT = MARGINS | {"solution", "center", "bound_at_solution", "joint_bound_at_solution", "feasible_fraction"}


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path / "released", ignore=shutil.ignore_patterns("reports", "31dc20c"))
    monkeypatch.chdir(tmp_path / "released")


def assert_same(new, old, path=(), samples=0):
    """`new` has all that `old` has, with the same types and figures. It may have more keys."""
    assert type(new) is type(old), path
    if isinstance(old, dict):
        assert_same_keys(new, old, path, old.get("samples", samples))
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_same(*pair, (*path, index), samples)
    elif isinstance(old, float) and str(path[-1]).endswith("bound_at_solution"):
        # It is the least of the known bounds, and `tight` brought more of them.
        assert 0 <= new <= old * (1 + 1e-6) + allowance(old, path, samples), path
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-6, abs=allowance(old, path, samples)), path
    else:
        assert new == old, path


def assert_same_keys(new, old, path, samples):
    free = WORDING | SAMPLED
    if "worst_case_margin" in old:
        free = free | {"worst_case"}  # Several points of a set can be equally bad.
        assert all("delta" in change for change in new.get("worst_case", [])), path
        if not old["exact"]:  # A search found these, and a better one may find others.
            free = free | MARGINS | {"exact"}
    assert old.keys() <= new.keys(), path
    if "tested" in old:
        new, old = rows_by_name(new), rows_by_name(old)
    for key in old:
        if key in free:
            assert type(new[key]) is type(old[key]), (*path, key)
        else:
            assert_same(new[key], old[key], (*path, key), samples)


def rows_by_name(report):
    return report | {"constraints": sorted(report["constraints"], key=lambda row: row["name"])}


def allowance(old, path, samples):
    if path[-1] in RATES:  # five standard deviations of the difference between two samples
        return 5 * math.sqrt(2 * (old * (1 - old) + 1 / samples) / samples)
    if AT_THE_POINT.intersection(path):
        return 1e-3
    return 1e-6 if path[-1] == "price_of_robustness" else 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in RUNS if name != "batch"])
def test_a_command_gives_the_released_report_and_exit_code(cli, name):
    run = RUNS[name]
    assert_same(cli(*run["command"].split(), code=run["exit"]), run["report"])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in RUNS if name != "batch"])
def test_a_command_gives_a_summary_without_json(cli, name):
    result = cli(*RUNS[name]["command"].removesuffix(" --json").split(), code=RUNS[name]["exit"])
    assert result.stdout or result.stderr or name.startswith("convert")


def test_a_written_counterpart_has_the_released_optimum_and_report(cli):
    cli(*RUNS["robustify-tables"]["command"].split())
    assert_same(json.loads(Path("out.json").read_text()), RUNS["robustify-tables"]["report"])
    assert rcli.solve("out.cbf")["objective"] == pytest.approx(RUNS["solve-tables"]["report"]["objective"], rel=1e-6)


def test_a_sweep_writes_the_released_columns(cli):
    cli(*RUNS["sweep-epsilon"]["command"].split())
    new, old = (Path(name).read_text().splitlines()[0].split(",") for name in ("out.csv", "sweep.csv"))
    assert new[: len(old)] == old


@pytest.mark.parametrize("solution", ["plan.json", "plan.csv", "plan.sol", RUNS["solve-norms"]["report"]])
def test_a_released_solution_opens(solution):
    report = rcli.verify("plant.mps", "norms.yaml", solution=solution, samples=4000)
    assert_same(report, RUNS["verify-solution"]["report"])


def test_a_rerun_skips_every_released_job(cli):
    report = cli(*RUNS["batch"]["command"].split())
    assert_same(report, RUNS["batch"]["report"] | {"done": 0, "skipped": len(RESULTS)})
    assert Path("results.jsonl").read_bytes() == (RELEASED / "results.jsonl").read_bytes()


@pytest.mark.slow
def test_a_job_run_again_gives_the_released_result(cli):
    (lost,) = [result for result in RESULTS if result["output"]]
    Path("results.jsonl").write_text("".join(f"{json.dumps(result)}\n" for result in RESULTS if result is not lost))
    assert cli(*RUNS["batch"]["command"].split())["done"] == 1
    assert_same(json.loads(Path("results.jsonl").read_text().splitlines()[-1]), lost)
    assert_same(json.loads(Path(lost["output"]).read_text()), lost["report"])


def test_bad_input_exits_2(cli):
    cli("solve", "absent.mps", code=2)
    cli("solve", "plant.mps", "--no-such-flag", code=2)
    with pytest.raises(rcli.InputError):
        rcli.solve("absent.mps")


@pytest.mark.slow
def test_a_failed_job_exits_4(cli):
    Path("bad.yaml").write_text("jobs: [{command: solve, problem: absent.mps}]")
    (failure,) = cli("batch", "bad.yaml", "-o", "bad.jsonl", "--json", code=4)["failures"]
    assert failure.keys() >= {"id", "command", "problem", "error"}


@pytest.mark.parametrize(("error", "code"), [(RuntimeError, 1), (KeyboardInterrupt, 130)])
def test_a_bug_and_an_interrupt_keep_their_exit_codes(cli, monkeypatch, error, code):
    def stop(*arguments, **options):
        raise error

    monkeypatch.delenv("RCLI_DEBUG", raising=False)
    monkeypatch.setattr(rcli, "omega", stop)
    cli("omega", "--cone", "lp", "--omega", "1", code=code)


@pytest.mark.slow
def test_a_closed_pipe_exits_141():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert subprocess.run([*RCLI, "schema"], stdout=pipe, check=False).returncode == 141


def assert_still_accepts(parameter, old):
    assert old["required"] or not parameter.required, parameter.name
    if hasattr(parameter.type, "choices"):
        assert old["choices"], parameter.name
        assert set(old["choices"]) <= set(parameter.type.choices), parameter.name
    default = parameter.default if isinstance(parameter.default, str | int | float) else None
    if "flag" in old:
        assert parameter.is_flag == old["flag"], parameter.name
    assert (bool(default) if old.get("flag") else default) == old["default"], parameter.name


@pytest.mark.parametrize(("name", "old"), COMMANDS)
def test_a_command_keeps_its_flags_choices_and_defaults(name, old):
    parameters = commands.commands[name].params
    arguments = [parameter for parameter in parameters if parameter.param_type_name == "argument"]
    options = {flag: parameter for parameter in parameters for flag in parameter.opts + parameter.secondary_opts}
    known = arguments[: len(old["arguments"])] + [options[flag] for flag in old["options"]]
    for parameter, released in zip(known, [*old["arguments"], *old["options"].values()], strict=True):
        assert_still_accepts(parameter, released)
    assert not [parameter.name for parameter in parameters if parameter.required and parameter not in known]


@pytest.mark.parametrize("line", ["-h", "--help", "--version", "schema", "completion bash", "init plant.mps"])
def test_a_command_without_a_report_still_prints(cli, line):
    assert cli(*line.split()).stdout


def test_the_public_names_remain():
    assert {*FIRST["names"], *LATEST["names"]} <= set(rcli.__all__)
    counterpart = rcli.robustify(rcli.read("plant.mps"), "norms.yaml")
    assert isinstance(counterpart, rcli.Counterpart)
    assert isinstance(counterpart.problem, rcli.Problem)


@pytest.mark.parametrize(("name", "released"), FUNCTIONS)
def test_a_function_keeps_its_arguments_and_defaults(name, released):
    function = rcli
    for word in name.split("."):
        function = getattr(function, word)
    parameters = dict(inspect.signature(function).parameters)
    order = list(parameters)
    for position, old in enumerate(released):
        if old["kind"] == "VAR_KEYWORD":
            assert any(new.kind is new.VAR_KEYWORD for new in parameters.values())
            continue
        new = parameters.pop(old["name"])
        assert new.kind.name in (old["kind"], "POSITIONAL_OR_KEYWORD"), new
        if old["kind"] != "KEYWORD_ONLY":
            assert order[position] == old["name"]
        if "default" in old:
            assert repr(new.default) == old["default"], new
    for new in parameters.values():
        assert new.default is not new.empty or new.kind in (new.VAR_KEYWORD, new.VAR_POSITIONAL), new
