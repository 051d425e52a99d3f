import re
import subprocess
import zlib

import pandas as pd
import pytest

import sfcmatrix as sfc
from sfcmatrix._display.formula import ACCENTS, GREEK, SIGNS
from sfcmatrix._display.latex_source import latex_text, unprintable
from sfcmatrix._display.tables import TABLES
from sfcmatrix._library import library

SMALL_PRINT = 9
"""In points, before a matrix is shrunk."""


@pytest.fixture
def compiled(program, tmp_path):
    """Compiles a document, asserts that TeX had no complaint, and gives the PDF."""

    def compile_(document):
        (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
        command = [program("pdflatex"), "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
        status = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300).returncode
        log = (tmp_path / "paper.log").read_text(encoding="utf-8", errors="replace")
        complaints = re.findall(
            r"^(?:!|Overfull|Missing character|LaTeX Warning: Float|Package longtable Warning).*\n.*\n.*",
            log,
            re.MULTILINE,
        )
        assert (complaints, status) == ([], 0)
        return (tmp_path / "paper.pdf").read_bytes()

    return compile_


def paper(tables):
    """In the article class, whose lines are narrow, and with only the packages that are asked for."""
    packages = sorted({table.split("\n")[0].removeprefix("% Needs ") for table in tables})
    return "\n".join(
        [
            r"\documentclass{article}",
            *packages,
            r"\begin{document}",
            "\\clearpage\n".join(tables),
            r"\end{document}",
        ]
    )


def test_every_table_of_every_library_model_compiles(compiled):
    tables = []
    for name in library():
        model = sfc.load(name)
        tables += [model.table(which).to_latex() for which in TABLES]
        tables.append(model.simulate(2).table().to_latex())
    compiled(paper(tables))


@pytest.mark.parametrize("name", ["sim", "growth", "openflex"])
def test_a_standalone_matrix_is_legible(compiled, name):
    pdf = compiled(sfc.load(name).table().to_latex(standalone=True))
    page = zlib.decompressobj().decompress(pdf[pdf.index(b"stream\n") + 7 :])
    scales = [float(scale) for scale in re.findall(rb"([\d.]+) 0 0 \1 0 0 cm", page)]
    assert scales
    assert SMALL_PRINT * min(scales) >= 7


def test_awkward_models_compile(compiled, labelled, leaky):
    labels = [
        "R&D, 50% #1",
        "a|b",
        "Ménages",
        "<b>",
        "*x_y^z~",
        "[a] b",
        r"\input{x}",
        'Þór "ą" α≤β',
        "£$€ CO₂",
    ]
    terms = " + ".join(f"income_{n}(-1) * share{n}" for n in range(30))
    long = sfc.Model(
        equations=[
            f"x = ({terms}) / (1 + exp({terms}))",
            f"y = ifelse({terms} > 1, sqrt({terms}), abs(ratio({terms}, 2))^({terms}))",
            "dépôts_été = ifelse(x > 0 and not y, a / b, ifelse(y, -1e-9, max(a / b, 2)))  # 100% & more",
        ]
    )
    symbols = [rf"\{command}" for command in (*GREEK, *SIGNS)] + [
        rf"\{accent}{{x}}_{{{n}}}" for n, accent in enumerate(ACCENTS)
    ]
    symbols += [
        r"\mathbb{E}",
        r"\mathcal{H}_t",
        r"\boldsymbol{\beta}",
        r"B_\$^£",
        "r'",
        "r^*",
        r"\text{a\_b}",
        r"\frac12",
    ]
    names = [f"v{n}" for n in range(len(symbols))]
    symbolic = sfc.Model(
        equations=[f"{name} = {name}(-1)^2 + d({name})^2" for name in names],
        variables=pd.DataFrame({"Name": names, "LaTeX": symbols}),
    )
    tables = [
        labelled(labels).table(),
        labelled(labels).table("identities"),
        leaky.table(),
        leaky.simulate(1, check=False).table(scale=1e6),
        long.table("equations"),
        symbolic.table("equations"),
    ]
    with pytest.warns(UserWarning, match="fits a page only at about"):
        huge = labelled([f"Sector {n}" for n in range(45)]).table().to_latex()
    compiled(paper([huge, *(table.to_latex() for table in tables)]))


def test_tables_come_in_order_and_lists_need_one_run(compiled, tmp_path):
    def listed(length, remark=""):
        equations = [f"# {remark}", *(f"x{n} = G + a{n}" for n in range(length))]
        parameters = {f"a{n}": n for n in range(length)}
        return sfc.Model(equations="\n".join(equations), parameters=parameters, exogenous={"G": 1})

    short = listed(16).table("parameters")
    assert "longtable" not in short.to_latex()
    tables = [sfc.load("lp2").table(which) for which in ("balance_sheet", "transactions", "integration")]
    tables += [short, listed(60).table("parameters"), listed(60, "A long remark. " * 5).table("equations")]
    document = paper([table.to_latex(label=f"t{n}") for n, table in enumerate(tables)])
    compiled(document.replace("\\clearpage\n", ""))
    pages = re.findall(r"newlabel\{t(\d)\}\{\{\d+\}\{(\d+)\}", (tmp_path / "paper.aux").read_text())
    by_table = [int(page) for _, page in sorted(pages)]
    assert (len(by_table), by_table) == (6, sorted(by_table))


def test_every_character_that_is_let_through_compiles(compiled):
    texts = [latex_text(chr(code)) for code in range(0x21, 0x2300)]
    printable = [text for text in texts if not unprintable(text)]
    assert {"é", "ł", r"$\Omega$", "€"} <= set(printable)
    compiled(
        "\\documentclass{article}\\begin{document}\\raggedright\n"
        + "\n".join(printable)
        + "\n\\end{document}"
    )


def test_labels_are_escaped(labelled):
    latex = labelled(["R&D, 50% #1", "a|b", "Ménages", "<b>"]).table().to_latex()
    assert r"R\&D, 50\% \#1 & a\textbar{}b & Ménages & \textless{}b\textgreater{}" in latex


def test_a_script_that_pdflatex_lacks_is_named(labelled):
    table = labelled(["家計"]).table()
    with pytest.raises(sfc.InputError, match="no standard font for '家' and '計'"):
        table.to_latex(standalone=True)
    with pytest.warns(UserWarning, match="XeLaTeX"):
        assert "家計" in table.to_latex()


def test_caption_and_label(sim):
    assert r"\caption{Transactions matrix of SIM}\label{tab:sim-transactions}" in sim.table().to_latex()
    assert r"\caption{R\&D}\label{tab:a_1}" in sim.table().to_latex(caption="R&D", label="tab:a_1")
    with pytest.raises(sfc.InputError, match="label may hold only"):
        sim.table().to_latex(label=r"a}\input{b")
