"""A kernel runs whether or not its cache can be read or written."""

import runpy

import pytest
from numba.core import caching, config

SOURCE = "from rigorous.fields.numba_cache import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would find it."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    (tmp_path / "kernel.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "kernel.py"), run_name="rigorous")["twice"]


def hits(kernel):
    assert kernel(21) == 42
    return sum(kernel.stats.cache_hits.values())


def test_a_damaged_cache_is_made_again(load, tmp_path):
    assert [hits(load()), hits(load())] == [0, 1]
    for path in tmp_path.glob("__pycache__/*.nb?"):
        path.write_bytes(path.read_bytes()[:30])
    assert [hits(load()), hits(load())] == [0, 1]


def test_no_folder_can_be_written(load, tmp_path, monkeypatch):
    (blocked := tmp_path / "__pycache__").touch()  # a file in a folder's place stops even the superuser
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(name, str(blocked))
    assert [hits(load()), hits(load())] == [0, 0]


def test_the_disk_is_full(load, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", fail)
    assert [hits(load()), hits(load())] == [0, 0]
