"""rcli as others get it: installed from a wheel or a git URL, and run outside the checkout."""

import json
import shutil
import subprocess
import sys

import pytest
from support import BLEND, ROOT, optimum


def check(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_elsewhere(tmp_path, source):
    if source == "wheel":
        check(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*-py3-none-any.whl")
    elif shutil.which("git") and (ROOT / ".git").is_dir():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is no git checkout")
    site = tmp_path / "site"
    check(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        package,
    )
    elsewhere = {"cwd": tmp_path, "env": {"PYTHONPATH": str(site)}}
    assert (
        check(sys.executable, "-c", "import rcli, formats; print(rcli.__file__, formats.__file__)", **elsewhere).count(
            str(site)
        )
        == 2
    )
    assert json.loads(check(site / "bin/rcli", "solve", *BLEND, "--json", **elsewhere))["objective"] == pytest.approx(
        optimum(*BLEND)
    )
    assert "<svg" in check(site / "bin/rcli", "report", *BLEND, "--samples", 20, **elsewhere)  # It needs its templates.


def test_formats_never_imports_rcli():
    assert [
        path
        for path in (ROOT / "formats").rglob("*.py")
        if "import rcli" in (text := path.read_text()) or "from rcli" in text
    ] == []
