"""Every row of a table of periodic orbits refined, and 95 in 100 proved: python proofs/catalog.py FILE [MODEL].

The table is not part of this project. MODEL is earth-moon unless it is given.
"""

import sys
from collections import Counter

import rigorous as rg

if __name__ == "__main__":  # the rows run in processes that import this file
    if len(sys.argv) < 2:
        print(__doc__)
        sys.exit()

    with rg.progress():
        orbits = rg.catalog(sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "earth-moon", prove=True)

    print(orbits)
    for field, count in Counter(entry.theorem.field for entry in orbits if entry.proved).items():
        print(f"  {count} in {field}")
    for entry in orbits:
        if not entry.proved:
            print(f"row {entry.row} is not proved: {entry.reason}")
    orbits.save("catalog.json")
    assert all(entry.orbit is not None for entry in orbits)
    assert sum(entry.proved for entry in orbits) >= 0.95 * len(orbits)
