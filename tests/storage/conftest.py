import pytest

import rigorous as rg


@pytest.fixture
def again(tmp_path):
    """A result after it is saved and loaded."""

    def reload(result):
        rg.save(result, tmp_path / "again.json")
        return rg.load(tmp_path / "again.json")

    return reload
