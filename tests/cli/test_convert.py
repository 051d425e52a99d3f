from typed_sim import assert_is_sim

import sfcmatrix as sfc
from sfcmatrix._cli.main import main


def test_a_library_model_is_converted_from_form_to_form(tmp_path):
    source = "sim"
    for name in ("mine.xlsx", "mine", "mine.md"):
        assert main(["convert", source, str(tmp_path / name)]) == 0
        source = str(tmp_path / name)
    assert_is_sim(sfc.load(source))
    assert sfc.load(source).description == sfc.load("sim").description


def test_an_unknown_form_is_bad_usage(tmp_path, capsys):
    assert main(["convert", "sim", str(tmp_path / "mine.pdf")]) == 2
    assert "A model is a Markdown file" in capsys.readouterr().err
