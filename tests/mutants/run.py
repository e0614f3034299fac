"""Run each mutant's tests with its change made in memory. One of them must fail, and all must pass without it."""

import argparse
import importlib.machinery
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import pytest

from tests.mutants.listing import SOURCE, TESTS, mutants

# These come from a badly written mutant, and say nothing about the tests.
ACCIDENTS = (NameError, TypeError, AttributeError, ImportError, IndexError, KeyError)
SECONDS = 900


class Failures(list):
    """A pytest plugin that collects the exceptions of failed tests."""

    def pytest_exception_interact(self, call):
        self.append(call.excinfo.value)


def run_tests(tests, mutant=None):
    """In a process that has not imported the library: "passed", "killed", or what went wrong."""
    signal.alarm(SECONDS)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    with tempfile.TemporaryDirectory() as scratch:
        if mutant is not None:
            loader, code = importlib.machinery.SourceFileLoader, mutant.code()
            plain = loader.get_code
            loader.get_code = lambda self, name: code if self.path == code.co_filename else plain(self, name)
            if "numba" in mutant.original:  # a changed kernel must neither come from the cache nor enter it
                os.environ["NUMBA_CACHE_DIR"] = scratch
        failures = Failures()
        options = ["-x", "--tb=no", "-p", "no:cacheprovider", "-p", "no:xdist", f"--basetemp={scratch}/tests"]
        status = pytest.main([*options, *(str(TESTS / test) for test in tests)], [failures])
    if status == pytest.ExitCode.OK:
        return "passed"
    if status == pytest.ExitCode.TESTS_FAILED and failures and not isinstance(failures[0], ACCIDENTS):
        return "killed"
    return f"broken ({failures[0]!r:.200})" if failures else f"broken ({status!r})"


def trial(mutant):
    start = time.process_time()
    return run_tests(mutant.tests, mutant), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lists", nargs="*", help="TOML files (default: all in tests/mutants)")
    parser.add_argument("-k", default="", metavar="TEXT", help="only the mutants whose description has this text")
    parser.add_argument("-j", type=int, default=1, metavar="N", help="the number of processes")
    parser.add_argument("--no-baseline", action="store_true", help="take it that the tests pass without a mutant")
    arguments = parser.parse_args()
    listed = [mutant for mutant in mutants(arguments.lists) if arguments.k in str(mutant)]
    chosen = [mutant for mutant in listed if not mutant.spare]
    if not chosen:
        sys.exit("no mutant was chosen")
    for mutant in chosen:
        mutant.code()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    sys.path.insert(0, str(SOURCE.parent))
    context, alive = multiprocessing.get_context("forkserver"), 0
    context.set_forkserver_preload(["flint", "mpmath", "numpy", "pytest", "scipy.fft", "scipy.linalg"])
    with ProcessPoolExecutor(arguments.j, context, max_tasks_per_child=1) as pool:
        tests = sorted({test for mutant in chosen for test in mutant.tests})
        if not arguments.no_baseline and pool.submit(run_tests, tests).result() != "passed":
            sys.exit("the tests do not pass without a mutant")
        for mutant, (outcome, seconds) in zip(chosen, pool.map(trial, chosen), strict=True):
            alive += outcome != "killed"
            print(f"{'SURVIVED' if outcome == 'passed' else outcome:8} {seconds:5.1f} s  {mutant}", flush=True)
    print(f"{len(chosen) - alive} of {len(chosen)} mutants killed; {len(listed) - len(chosen)} terms are spare")
    sys.exit(bool(alive))


if __name__ == "__main__":
    main()
