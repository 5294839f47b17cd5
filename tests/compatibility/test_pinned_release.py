"""Release 31dc20c's commands still give its exit codes, keys, optima and sizes. The pins are in released/31dc20c/."""

import json
import shutil

import pytest
from released.record import run
from support import RELEASED

PINNED = RELEASED / "31dc20c"
RUNS = {each["command"]: each for each in map(json.loads, (PINNED / "runs.jsonl").read_text().splitlines())}
KEYS = (PINNED / "keys.txt").read_text().splitlines()
# `tight` has exact forms for these now, which differ in size and cost no more.
EXACT_NOW = {
    "solve portfolio.cbf portfolio.yaml --method tight --norm linf --omega 1 --json",
    "solve ../cones.cbf ../cones.yaml --method tight --norm linf --omega 1 --json",
    "solve ../bowl.mps ../bowl.yaml --method tight --norm linf --omega 1 --json",
    "solve ../frame.dat-s ../frame.yaml --method tight --norm linf --omega 1 --json",
    "solve fit.lp squares.yaml --method tight --norm linf --omega 1 --json",
    "solve ../cones.cbf cone-limits.yaml --method tight --norm linf --omega 1 --json",
    "solve stock-quadratic.lp rules-quadratic.yaml --method tight --json",
}

# Under normal errors, `tight` has a sharper bound on second-order cones than the release had.
SHARPENED = {
    "solve portfolio.cbf portfolio.yaml --json",
    "verify portfolio.cbf portfolio.yaml --samples 2000 --json",
    "robustify portfolio.cbf portfolio.yaml -o out.cbf --json",
    "solve portfolio.cbf portfolio.yaml --method tight --json",
    "solve portfolio.cbf portfolio.yaml --refine 2 --json",
    "solve ../cones.cbf ../cones.yaml --method tight --json",
    "solve ../bowl.mps ../bowl.yaml --method tight --json",
    "solve fit.lp squares.yaml --method tight --json",
}
# That bound guides this search too, which ends at a sampled risk nearer its epsilon.
RECALIBRATED = {"solve fit.lp squares.yaml --calibrate --json": 0.05}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    copy = shutil.copytree(RELEASED, tmp_path_factory.mktemp("pins") / "released")
    return copy / PINNED.name


def assert_same(new, old, precision, path=()):
    """`new` may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert_same(new[key], old[key], precision, (*path, key))
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_same(*pair, precision, (*path, index))
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=precision, abs=1e-9), path
    else:
        assert new == old, path


def assert_no_worse(new, old):
    """Each Ω and bound may have fallen, and the price with them. Removes those figures from `old`."""
    for now, then in zip([new, *new["rows"]], [old, *old["rows"]], strict=True):
        for key in {"omega", "bound", "joint_bound"} & then.keys():
            assert 0 < now[key] <= then.pop(key) * (1 + 1e-5), key
    robust = "guaranteed_objective" if "guaranteed_objective" in old else "objective"
    if robust in old:
        unprotected = old["nominal_objective" if robust == "objective" else "objective"]
        assert 0 < (new[robust] - unprotected) / (old.pop(robust) - unprotected) <= 1 + 1e-5
        if robust != "objective":  # That is the nominal value of a solution that has moved.
            del old["objective"]


def assert_exact_and_no_dearer(new, old):
    nominal = old["nominal_objective"]
    assert abs(new["objective"] - nominal) <= abs(old["objective"] - nominal) + 1e-5 * abs(nominal)
    for row, released in zip(new["rows"], old["rows"], strict=True):
        assert row["method"] in ("exact", released["method"])
        assert row | {"method": released["method"]} == released
    changed = ("objective", "guaranteed_objective", "size", "rows")
    assert_same(new, {key: value for key, value in old.items() if key not in changed}, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("command", RUNS)
def test_a_command_gives_what_the_release_gave(command, folder, monkeypatch):
    monkeypatch.chdir(folder)
    old = RUNS[command]
    new = run(command)
    assert new["exit"] == old["exit"]
    assert set(KEYS[old["keys"]].split()) <= set(new["keys"])
    if command in EXACT_NOW:
        assert_exact_and_no_dearer(new["figures"], old["figures"])
        return
    if "added" in old["figures"].get("size", {}):
        # A counterpart may shrink. Rows under limits share each |x| now, and an equality serves one scenario itself.
        added, released = new["figures"]["size"]["added"], old["figures"]["size"]["added"]
        assert all(added[kind] <= count for kind, count in released.items())
        added |= released
    if command in SHARPENED:
        assert_no_worse(new["figures"], old["figures"])
    if command in RECALIBRATED:
        epsilon = RECALIBRATED[command]
        assert old["figures"].pop("joint_bound") <= new["figures"]["joint_bound"] <= epsilon
        assert old["figures"]["rows"][0].pop("bound") <= new["figures"]["rows"][0]["bound"] <= epsilon
    # These two search, and stop within a share of the best, wherever the solver's points lead them.
    searches = "--calibrate" in command or "--refine" in command
    assert_same(new["figures"], old["figures"], 1e-3 if searches else 1e-5)
