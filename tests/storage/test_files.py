import os

import pytest

from rigorous import InputError
from rigorous.storage import files


def test_round_trip(tmp_path):
    body = {"a": [1, "μ"], "b": {"c": None}}
    files.write_document(tmp_path / "file", "note", 1, body)
    assert files.read_document(tmp_path / "file", {"note": 2}).body == body
    assert os.listdir(tmp_path) == ["file"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError("disk full")

    files.write_bytes(tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="disk full"):
        files.write_bytes(tmp_path / "file", b"new")
    assert (tmp_path / "file").read_bytes() == b"old" and os.listdir(tmp_path) == ["file"]


@pytest.mark.parametrize("name", [".", "absent/file"])
def test_bad_paths(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        files.write_bytes(tmp_path / name, b"")
    with pytest.raises(InputError, match="cannot read"):
        files.read_bytes(tmp_path / name)


def test_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 3)
    files.write_bytes(tmp_path / "file", b"four")
    with pytest.raises(InputError, match="larger than"):
        files.read_bytes(tmp_path / "file")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": "rigorous-note", "vers', "valid JSON"),
        (b"\xff\x00\x80", "valid JSON"),
        pytest.param(b"[" * 100_000, "valid JSON", id="deep"),
        (b'{"format": "rigorous-note", "version": 1, "a": 1, "a": 2}', "twice"),
        (b"[]", "lacks"),
        (b'{"format": "rigorous-other", "version": 1}', "its format is"),
        (b'{"format": "rigorous-note", "version": true}', "no valid format version"),
        (b'{"format": "rigorous-note", "version": 2}', "upgrade"),
    ],
)
def test_bad_documents(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        files.read_document(tmp_path / "file", {"note": 1})
