"""Install the last commit outside the checkout, as users would, and run it.

With no argument every check runs: wheel, git and lowest. Each makes an environment, and downloads the dependencies.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = [
    "--version",
    "center-manifold earth-moon --point L1 --degree 8 --prove --out center.json",
    "orbit earth-moon --family halo --point L1 --jacobi 3.13 --prove --out halo.json --plot halo.png",
    "flow lorenz --state 1,2,3 --time 1 --field mp:100 --json",
    "verify center.json halo.json",
]
# Root may write anywhere, unless it gives up that right.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []


def run(*command, **options):
    print("$", *command, flush=True)
    subprocess.run(command, check=True, **options)


def environment(folder, *requirements):
    run(sys.executable, "-m", "venv", folder / "env")
    run(folder / "env/bin/pip", "install", "--quiet", "--disable-pip-version-check", *requirements)
    return folder / "env"


def run_read_only(folder, env):
    """Neither the installation nor the home folder can be written."""
    if not list(env.glob("lib/*/site-packages/rigorous/py.typed")):
        sys.exit("py.typed was not installed")
    (work := folder / "work").mkdir()
    (home := env / "home").mkdir()
    run("chmod", "-R", "a-w", env)
    try:
        if subprocess.run([*UNPRIVILEGED, "touch", home / "probe"], capture_output=True).returncode == 0:
            sys.exit("the installation could not be made read-only")
        for command in COMMANDS:
            variables = {"HOME": str(home), "PATH": os.environ["PATH"]}
            run(
                *UNPRIVILEGED,
                env / "bin/rigorous",
                *command.split(),
                cwd=work,
                env=variables,
                stdout=subprocess.DEVNULL,
            )
    finally:
        run("chmod", "-R", "u+w", env)


def wheel(folder):
    run("git", "clone", "--quiet", ROOT, folder / "clone")
    env = environment(folder, "pip")
    run(env / "bin/pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, folder / "clone")
    (built,) = folder.glob("*.whl")
    run_read_only(folder, environment(folder, f"{built}[plot]"))


def git(folder):
    run_read_only(folder, environment(folder, f"rigorous-dynamics[plot] @ git+file://localhost{ROOT}"))


def lowest(folder):
    """The tests, on the lowest version of each dependency. Run it with the lowest Python."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["test"]]
    env = environment(folder, ROOT, *(requirement.replace(">=", "==") for requirement in needed))
    run("make", "test", f"VENV={env}", "--assume-old", env / "with-test", cwd=ROOT)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["wheel", "git", "lowest"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"wheel": wheel, "git": git, "lowest": lowest}[name](Path(scratch))
        print(f"{name}: passed")
