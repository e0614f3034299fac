"""The quick, seeded part of `make soak`: every kernel of the ball fields against its oracle."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rigorous.fields import BALL64, Array
from tests.soak.check import check
from tests.soak.kernels import KERNELS, PAIRS


@pytest.mark.parametrize(("kernel", "name"), PAIRS)
def test_kernel(kernel, name):
    tally = check(kernel, name, seed=0, rounds=6 if name == "ball64" else 2)
    assert not tally.faults and not tally.wide
    assert tally.finite > 0.3 * (tally.cases + tally.undecided)


@pytest.mark.parametrize(
    ("factor", "style", "report"), [(1 - 2.0**-48, "narrow", "faults"), (2.0**20, "plain", "wide")]
)
def test_a_radius_that_is_slightly_short_or_far_too_long_is_reported(monkeypatch, factor, style, report):
    def add(a, b):
        middle, radius = type(BALL64).add(BALL64, a, b).parts
        with np.errstate(over="ignore"):
            return Array(BALL64, middle, radius * factor)

    monkeypatch.setitem(vars(BALL64), "add", add)
    assert any(style in line for line in getattr(check("add", "ball64", seed=0, rounds=3), report))


def test_kernels_for_a_processor_without_fused_multiply_add():
    """The run also fails if either compiler, or numba's cache, hands back code that has the instruction."""
    assert check("homogeneous_dot", "ball64", seed=0).finite  # so the cache holds this processor's code
    command = [sys.executable, "-m", "tests.soak", "--only-generic", "--count", "30000", "-j", "1"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0 and run.stdout.split()[-2] == "0", run.stdout + run.stderr  # no miss, and none wide
    assert all(f"\n{kernel} (generic" in run.stdout for kernel in KERNELS if "taylor" in kernel or "homog" in kernel)
