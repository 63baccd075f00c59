"""The commands work from an installed copy, which brings its own tableaus and experiments."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation")


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *arguments, *OFFLINE], check=True)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy(origin, tmp_path):
    site, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    elsewhere.mkdir()
    if origin == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        (source,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy of the source is no git checkout")
    pip("install", source, "--target", site)

    def python(*arguments, cwd=elsewhere):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    where = "from fwflow.bundled import bundled; print(bundled('tableaus'))"
    assert Path(python("-c", where).strip()) == site.resolve() / "fwflow" / "tableaus"

    command = site / "bin" / "fwflow"
    options = ["--method", "euler,rk4", "--dt", "0.1,0.01,0.001", "--t-end", "10", "--json"]
    sweep = json.loads(python(command, "sweep", "diabetes", *options))
    assert [fit["order"] for fit in sweep["orders"]] == pytest.approx([1, 1], abs=0.1)
    python(command, "reproduce", "z-vectors", "--quick", "--out", "figures")
    assert (elsewhere / "figures" / "z-vectors.png").stat().st_size > 10_000

    order = "import fwflow; print(fwflow.load_tableau('rk4').order)"
    for cwd in (elsewhere, ROOT):
        assert "order 4" in python(command, "check", "rk4", cwd=cwd)
        assert python("-c", order, cwd=cwd) == "4\n"
