import pytest
from typed_sim import assert_is_sim, sim

import sfcmatrix as sfc


@pytest.fixture
def folder(tmp_path):
    sim().save(tmp_path / "sim")
    return tmp_path / "sim"


@pytest.mark.parametrize(("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (";", "utf-8-sig")])
def test_a_folder_saved_in_another_locale(folder, separator, encoding):
    for path in list(folder.iterdir()):
        text = path.read_text().replace(",", separator).replace("0.", "0,").replace("\n", "\r\n")
        path.unlink()
        path.with_name(path.name.replace("_", " ").upper()).write_bytes(text.encode(encoding))
    assert_is_sim(sfc.load(folder))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("parameters.csv", "Name,Value\ntheta,0,2\n", "parameters.csv, line 2: 2 is beyond the last column"),
        ("parameters.csv", "Name,Value,Description\ntheta,0,2\n", "line 2: .*decimal comma"),
        ("parameters.csv", "Name;Value\ntheta;1.200\n", "could be 1200 or 1.200"),
        ("parameters.csv", 'Name,Value,Note\ntheta,0.2,"tax\nalpha1,0.6,\n', "line 2: a quotation mark"),
        ("Exogenous variables.csv", "Name,Value\nG,1\n", "both"),
        ("scenaros.csv", "Scenario,Name,Value\n", "Did you mean Scenarios"),
    ],
)
def test_an_unclear_file_is_refused(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(sfc.InputError, match=message):
        sfc.load(folder)


def test_a_bare_list_of_equations_may_hold_commas(folder):
    (folder / "equations.csv").write_text("\n".join(sim().equations).replace("C + G", "max(C + G, 0)"))
    assert_is_sim(sfc.load(folder))
