import os

import pytest

import rigorous as rg
from rigorous.storage.model_file import MAX_MODEL_BYTES

FILE = """# Van der Pol’s “relaxation” oscillator
kind = "flow"
variables = ["x", "y"]

[parameters]
"μ" = 0.1

[equations]
x = "y"
y = "μ * (1 - x^2) * y - x"
"""


@pytest.fixture
def read(tmp_path):
    def contents(text, encoding="utf-8"):
        (tmp_path / "model.toml").write_bytes(text.encode(encoding))
        return rg.model(tmp_path / "model.toml")

    return contents


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (FILE.replace("\n", "\r\n"), "utf-8-sig"),
        (FILE.replace("\n", "\r"), "utf-16"),
        (FILE, "utf-16-be"),
        (FILE.replace("μ", "\xb5").replace(" - ", " \u2013 "), "cp1252"),
        (FILE.replace('"y"', "\u201cy\u201d").replace(" = ", "\xa0=\u200b "), "utf-8"),
        (FILE.replace("[eq", "[Eq").replace('kind = "flow"', 'KIND = "Flow"'), "utf-8"),
        (f"```toml\n{FILE}```", "utf-8"),
    ],
)
def test_every_form_gives_the_same_exact_model(read, text, encoding):
    made = rg.Model.from_function(lambda x, y, a: (y, a * (1 - x**2) * y - x), "x y", {"a": "1/10"})
    assert read(text, encoding).equations == made.equations


def test_names_of_built_in_models_have_any_case(moon):
    assert rg.model("Earth-Moon").name == rg.model(moon).name == moon.name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILE.replace("0.1", "0,1"), "line 6.*decimal point"),
        (FILE.replace('x = "y"', "x = y"), "line 9.*'x = y': put the value in quotes"),
        (FILE.replace('"μ" =', "μ ="), "Greek name in quotes"),
        (FILE[:-6], "cut short"),
        ('Kind = "map"\n' + FILE, "twice"),
        ("{\\rtf1\\ansi " + FILE, "plain text"),
        (FILE.replace("0.1", "9" * 5000), "too long"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a." * 200_000 + "a = 1", "nested too deeply"),
        ("#" * MAX_MODEL_BYTES + FILE, "larger than 1 MiB"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(read, text, cause):
    with pytest.raises(rg.InputError, match=cause):
        read(text)


@pytest.mark.parametrize("read", [rg.model, rg.catalog])
def test_only_regular_files_are_opened(read, tmp_path):
    cases = [(tmp_path, "folder"), (0, "path of a file"), ("a\0b", r"a\\x00b"), ("\x1b[2J\n", r"\\x1b\[2J\\n")]
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        cases += [(tmp_path / "pipe", "not a regular file"), (os.devnull, "not a regular file")]
    for path, cause in cases:
        with pytest.raises(rg.InputError, match=cause):
            read(path)
