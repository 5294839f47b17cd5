"""Inputs as editors, Windows and spreadsheets save them, and numbers and names that must survive."""

import bz2
import gzip
import lzma
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BLEND, PORTFOLIO, SAMPLES, TRUSS, contents, item, mps, refusal, sidecar

import rcli
from formats.names import NameIndex
from formats.render import spaced
from formats.tokens import Tokens


def with_comment(text, comment):
    marker = text[0] if text[0] in "*#" else ""  # In CSV, it is a title.
    return f"{marker} {comment}\n{text}"


def with_tabs(text):
    is_sidecar = ":" in text and "uncertain" in text
    spaces = "  +" if is_sidecar else " +"
    return re.sub(spaces, lambda found: "\t" * max(len(found[0]) // 2, 1), text)


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "latin-1 comment": lambda text: with_comment(text, "Größe").encode("latin-1"),
    "shift-jis comment": lambda text: with_comment(text, "注意、").encode("cp932"),
    "tabs": lambda text: with_tabs(text).encode(),
    "fortran": lambda text: re.sub(r"(?<![\w.])(\d+\.\d+)(?![\w.%])", r"\1D+00", text).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.slow
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", ["blend.mps", "blend.yaml", "toxin.csv", "portfolio.cbf", "truss.dat-s", "truss.yaml"])
def test_the_result_is_the_clean_files(tmp_path, name, saved):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    clean = next((pair for pair in (PORTFOLIO, TRUSS) if name.split(".")[0] == pair[0].name.split(".")[0]), BLEND)
    (tmp_path / name).write_bytes(SAVED[saved]((SAMPLES / name).read_text()))
    found = rcli.robustify(*(tmp_path / path.name for path in clean)).problem
    assert contents(found) == contents(rcli.robustify(*clean).problem)


def test_keywords_in_any_case(put):
    text = mps(head="OBJSENSE\n MAX", rest="BOUNDS\n UP b x 4")
    lower = put("p.mps", text.lower())
    assert contents(rcli.read(lower)) == contents(rcli.read(put("q.mps", text)))
    assert contents(rcli.read(put("p.cbf", PORTFOLIO[0].read_text().lower()))) == contents(rcli.read(PORTFOLIO[0]))
    spec = put("s.yaml", "Norm: LINF\nUNCERTAIN:\n- Constraints: cap\n  Relative: 0,5\n")
    assert rcli.robustify(lower, spec).problem.b.tolist() == [-6]


@pytest.mark.parametrize(
    "text",
    [
        "variable,delta\nx,0.5\n,1250\n",
        "Variable;Delta\nx;0,5\n;1.250\n",
        "sep=;\nvariable;delta\nx;0.5\n;1250\n",
        'Lab results, March\n\n variable , delta ,\n"x","0,5",\n,,\n,"1.250,0",\n',
        'variable,delta\nx,50%\n,"1,250.0"\n',
        "constraint\tvariable\tdelta\tnote\ncap\tx\t5D-1\ta; b, c\ncap\t\t1250\n",
        ",variable,row,col,delta\n0,x,,,0.5\n1,,,,1250\n",
    ],
)
def test_spreadsheets(put, text):
    spec = sidecar(item("cap", entries=put("e.csv", text)), norm="linf")
    robust = rcli.robustify(put("p.mps", mps()), spec).problem
    assert (robust.A.toarray().tolist(), robust.b.tolist()) == ([[2.5, 3]], [1238])


def test_a_further_column_is_skipped_with_a_warning(put):
    entries = put("e.csv", "variable,supplier,delta,remarks\nx,north,0.5,wet\n")
    counterpart = rcli.robustify(put("p.mps", mps()), sidecar(item("cap", entries=entries), norm="linf"))
    assert counterpart.problem.A.toarray().tolist() == [[2.5, 3]]
    (warning,) = counterpart.report()["warnings"]
    assert "e.csv:1: The column 'supplier' is skipped" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("varaible,delta\nx,1\n", ":1: Unknown column 'varaible'. Did you mean 'variable'?"),
        ("product,delta\nx,1\n", ":1: Unknown column 'product'."),
        ("constr,variable,delta\ncap,x,1\n", ":1: Unknown column 'constr'. Did you mean 'constraint'?"),
        ("variable,delta\nx,0,5\n", ":2: This row has more cells"),
        ('variable,delta\nx,"1,250"\n', ":2: `delta`: '1,250' could be 1.250 or 1250"),
        ("variable;delta\nx;0.5\ny;0,5\n", ":3: The column `delta` has a decimal point on line 2"),
        ("variable,delta\nx,\n", ":2: `delta`: '' is not a finite number"),
        ("variable,delta\nx,1\nx,2\n", ":3: This entry, or its mirror, is listed twice"),
        ("variable,delta\nz,1\n", ":2: No variable is named 'z'"),
        ("constraint,delta\ncpa,1\n", ":2: No constraint is named 'cpa'"),
        ("variable,sigma\nx,1\n", ":1: No header row has a `delta` column"),
    ],
)
def test_a_doubtful_spreadsheet_is_refused(put, text, message):
    spec = sidecar(item("cap", entries=put("e.csv", text)), norm="linf")
    assert f"e.csv{message}" in refusal(rcli.robustify, put("p.mps", mps()), spec)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.integers(-(10**17) + 1, 10**17))
def test_numbers_round_trip_exactly(values, whole):
    text = b"".join(spaced(np.array(values), np.full(len(values), whole)))
    assert [float(line.split()[0]) for line in text.splitlines()] == values
    tokens = Tokens(text, "")
    assert tokens.numbers(tokens.lines().first).tolist() == values
    assert set(tokens.integers(tokens.lines().first + 1)) == {whole}


@given(*[st.lists(st.text("abé_", min_size=1, max_size=12).map(str.encode))] * 2)
def test_the_name_index_agrees_with_a_list(names, others):
    found = NameIndex(np.array(names, "S")).find(np.array(names + others, "S"))
    assert found.tolist() == [names.index(name) if name in names else -1 for name in names + others]


def test_a_file_of_many_chunks_reads_like_its_numbers(put, tmp_path):
    values = np.random.default_rng(0).standard_normal(70_000) * 10.0 ** np.resize(range(-300, 300), 70_000)
    columns = "\n".join(f" {'long' * (j % 5)}x{j} cap {value!r}" for j, value in enumerate(values.tolist()))
    rcli.convert(put("p.mps", mps(columns=columns)), tmp_path / "p.cbf")
    rcli.convert(tmp_path / "p.cbf", tmp_path / "p.dat-s")
    assert (rcli.read(tmp_path / "p.dat-s").A[[0]].toarray() == -values).all()


@pytest.mark.parametrize(
    ("name", "start"),
    [("out.mps", b"* "), ("out.cbf.gz", b"\x1f\x8b"), ("out.dat-s.bz2", b"BZ"), ("out.mps.xz", b"\xfd7")],
)
def test_the_same_input_gives_the_same_bytes(tmp_path, name, start):
    rcli.robustify(*BLEND).write(tmp_path / name)
    rcli.robustify(*BLEND).write(tmp_path / f"again-{name}")
    assert (tmp_path / name).read_bytes() == (tmp_path / f"again-{name}").read_bytes()
    assert (tmp_path / name).read_bytes().startswith(start)


def test_text_copied_with_its_decoration_is_refused_by_its_cause(put):
    assert "colour codes" in refusal(rcli.read, put("p.mps", f"\x1b[32m{mps()}\x1b[0m"))
    assert "Markdown" in refusal(rcli.robustify, BLEND[0], put("u.yaml", "# é\n```yaml\nnorm: linf\n```\n"))
