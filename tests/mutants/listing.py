"""The mutants: each deletes one rounding, remainder or tail term, or one check, of the trusted layers.

They stand in the TOML files of this folder, under the module that they change:

    [["fields/ball64.py"]]
    old = "(rx + ry + np.abs(error)) * UP"      # stands once in the module
    new = "(rx + ry) * UP"
    tests = ["fields/test_arrays.py::test_sums"]  # one of them must fail

A term that is kept for a simple argument, though the others always cover it, has `spare = "why"` in place of `tests`.
"""

import tomllib
from dataclasses import dataclass
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
SOURCE = TESTS.parent / "rigorous"


@dataclass(frozen=True)
class Mutant:
    module: str
    old: str
    new: str
    tests: tuple[str, ...] = ()
    spare: str = ""

    def __str__(self):
        return f"{self.module}: {' '.join(self.old.split())}  ->  {' '.join(self.new.split())}"

    @property
    def original(self):
        return (SOURCE / self.module).read_text(encoding="utf-8")

    @property
    def lines(self):
        """The numbers of the lines that change."""
        first = self.original.partition(self.old)[0].count("\n") + 1
        return range(first, first + self.old.count("\n") + 1)

    def code(self):
        if (count := self.original.count(self.old)) != 1:
            raise ValueError(f"the text stands {count} times in {self}")
        return compile(self.original.replace(self.old, self.new), str(SOURCE / self.module), "exec")


def mutants(paths=None):
    return [
        Mutant(module, **entry | {"tests": tuple(entry.get("tests", ()))})
        for path in paths or sorted(Path(__file__).parent.glob("*.toml"))
        for module, entries in tomllib.loads(Path(path).read_text(encoding="utf-8")).items()
        for entry in entries
    ]
