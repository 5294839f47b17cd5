import gzip
import io
import os
import threading

import h5py
import numpy as np
import pytest
from support import contents, item, mps, refusal, sidecar

import rcli
from formats.errors import InputError
from formats.tables import csv_file
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import TableSource
from rcli.sidecar.tables import read_covariance, read_history

NAN = np.nan
ROWS = [[1.5, 2000.25], [-3, 4.5]]
COVARIANCE = np.array([[4, 1.5, -0.25], [1.5, 9, 0.5], [-0.25, 0.5, 1]])


@pytest.fixture
def read(tmp_path):
    def read(reader, content, **options):
        if isinstance(content, str | bytes):
            path = tmp_path / "t.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            source = TableSource(str(path), **options)
        elif isinstance(content, os.PathLike):
            source = TableSource(str(content), **options)
        else:
            source = TableSource("data", data=content, **options)
        with Sources() as sources:
            return reader(source, sources)

    return read


@pytest.fixture
def history(read):
    return lambda content, **options: read(read_history, content, **options)


@pytest.fixture
def covariance(read):
    return lambda content, **options: read(read_covariance, content, **options)


def used(table):
    """The headings and the values of the columns that hold data."""
    kept = [at for at in range(len(table.headings)) if at not in table.skippable]
    assert not set(kept) & set(table.faults)
    return [table.headings[at] for at in kept], table.values[:, kept].tolist()


@pytest.mark.parametrize(
    "content",
    [
        "a,B\n1.5,2000.25\n-3,4.5\n",
        "a,B\r\n1.5,2000.25\r\n-3,4.5",
        "a,B\n1.5,2000.25\n-3,4.5\n".encode("utf-16"),
        gzip.compress(b"\xef\xbb\xbfa,B\n1.5,2000.25\n-3,4.5\n", mtime=0),
        ",a,B\n0,1.5,2000.25\n1,-3,4.5\n",
        "Unnamed: 0,a,B\n0,1.5,2000.25\n1,-3,4.5\n",
        "name,a,B\ndate,,\n2024-01-01,1.5,2000.25\n2024-01-02,-3,4.5\n",
        '"","a","B"\n"1",1.5,2000.25\n"2",-3,4.5\n',
        '"";"a";"B"\n"1";1,5;2000,25\n"2";-3;4,5\n',
        '"a" "B"\n"1" 1.5 2000.25\n"2" -3 4.5\n',
        '"a" "B"\n"1" 1,5 2000,25\n"2" -3 4,5\n',
        "a\tB\n1\t1.5\t2000.25\n2\t-3\t4.5\n",
        "a | B\n1.5 | 2 000.25\n−3 | 4.5\n",
        "Tag;a;B\n01.02.2024;1,5;2.000,25\n02.02.2024;-3;4,5\n",
        'a,B\n150%,"2,000.25"\n-300%,4.5\n',
        'a,B\n"1,5","2000,25"\n-3,"4,5"\n',
        "Loads,,,\nYear,2024,,\n,,,\na,B,,\n1.5,2000.25,,\n,,,\n-3,4.5,,\nSource: the grid,,,\n",
        ",,\n,a,B\n,1.5,2000.25\n,-3,4.5\n",
        "a,B\n1.5,2000.25,\n-3,4.5,\n",
        "sep=;\na;B\n1.5;2000.25\n-3;4.5\n",
        "# a B\n1.5 2000.25\n-3 4.5\n",
        "# a,B\n1.5,2000.25\n-3,4.5\n",
        "year,month,a,B\n2024,1,1.5,2000.25\n2024,2,-3,4.5\nTotal,,-1.5,2004.75\n",
        "when,a,B\n2024-01-01,1.5,2000.25\n2024-01-02,-3,4.5\n\nAverage,-0.75,1002\nMax,1.5,2000\n",
        ",when,a,B\n0,2024-01-01,1.5,2000.25\n1,2024-01-02,-3,4.5\n2,Mean,-0.75,1002\n",
        "case,a,B\nwet,1.5,2000.25\ndry,-3,4.5\nTotal,-1.5,2004.75\n",
    ],
)
def test_layouts_of_a_history(history, content):
    assert used(history(content)) == (["a", "B"], ROWS)


@pytest.mark.parametrize(
    ("header", "lead", "headings"),
    [
        ("0,1", "", ["0", "1"]),
        ("101,205", "", ["101", "205"]),
        (",7,3", "0,", ["7", "3"]),
        ("date,101,205", "2024-01-01,", ["101", "205"]),
        ('"x[1,2]", \'-y ', "", ["x[1,2]", "-y"]),
        ("x[1,2],x[1,3]", "", ["x[1,2]", "x[1,3]"]),
        ("NA,EU", "", ["NA", "EU"]),
    ],
)
def test_headings(history, header, lead, headings):
    assert used(history(f"{header}\n{lead}1.5,2000.25\n{lead.replace('0,', '1,')}-3,4.5\n")) == (headings, ROWS)


@pytest.mark.parametrize("title", ["", "Loads\n", "Loads, final\n\n"])
@pytest.mark.parametrize(
    "content",
    ["load\n7,5\n2,25\n", ",load\n0,7.5\n1,2.25\n", '"";"load"\n"1";7,5\n"2";2,25\n', '"load"\n"1" 7.5\n"2" 2.25\n'],
)
def test_one_column(history, title, content):
    assert used(history(title + content)) == (["load"], [[7.5], [2.25]])


def test_a_sum_by_chance_is_an_observation(history):
    assert len(history("a\n1\n-2\n0\n3\n-1\n2\n-1\n-1\n1\n").values) == 9


def test_labels_leave_no_doubtful_header_among_the_data(history):
    with pytest.raises(InputError, match="headings or data"):
        history("101,104\n99.5,120.5\n130.25,80.5\n90.5,101.5\n", labels=("a", "b"))


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "#N/A", "null", "-"])
def test_gaps(history, gap):
    table = history(f"a,b,c\n{gap},1,2\n3,{gap},{gap}\n4,5,6\n")
    np.testing.assert_array_equal(table.values, [[NAN, 1, 2], [3, NAN, NAN], [4, 5, 6]])
    assert not table.faults


def test_dates_become_the_index_and_other_text_is_a_fault(history):
    table = history(',when,a,note\n0,2024-01-01 06:00,1,"two\nlines"\n1,2024-01-02 06:00,2,\n2,2024-01-03 06:00,x,\n')
    assert table.index == [f"2024-01-0{day} 06:00" for day in (1, 2, 3)]
    assert table.skippable == {0, 1}
    assert {at: fault.line for at, fault in table.faults.items()} == {1: 2, 2: 5, 3: 2}


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ('a,b\n1,"1,234"\n2,5\n', 2, "could be 1.234 or 1234"),
        ("a;b\n1;1.234\n2;987\n", 2, "could be a fraction or 1234"),
        ('a,b\n"1,5",1.234\n2,3\n', 2, "could be a fraction"),
        ("a;b\n1,5;2,5\n2,5;3.5\n", 3, "decimal point"),
        ("a\tb\n1.5\t2.5\n2.5\t3,5\n", 3, "decimal comma"),
        ("a,b\n1,5%\n2,6%\n4,7\n", 4, "percent sign"),
        ("a,b\n1,5\n2,inf\n", 3, "infinite"),
        ("a,b\n1,5\n2,1_0\n", 3, "not a finite number"),
        ("a,b\n1,#DIV/0!\n2,3\n4,5\n", 2, "#DIV/0!"),
        ("a,b\n1,5.125\n2,6.250\n7,1.375\n4,7.1", 5, "cut off"),
        ("a,b,b\n1,2,3\n", 1, "repeated"),
    ],
)
def test_a_doubtful_cell_is_a_fault_of_its_column_only(history, content, line, cause):
    faults = history(content).faults
    assert 0 not in faults
    assert faults[1].line == line
    assert cause in faults[1].message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        ("a,b\n", "no rows"),
        ("1.5,2\n3,4\n", "no header"),
        ("10,20\n11,19\n12,22\n", "no header"),
        ("2024-01-01,10,20\n2024-01-02,1.5,2.5\n", "no header"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "4: This row has 2 of 3"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "4: This row has more"),
        ("a,b\n7,5,2\n3,4,6\n", "more cells"),
        ('a,b,note\n1,2,x\n3,4,"open\n5,6,y\n', "3: This is not valid CSV"),
        ("a,b\n1,20\n5,30\n2,10\n8,60\n", "5: This row is the sum"),
        ("day,a\n2024-01-01,1\n2024-01-02,5\n,3\n", "4: This row is the sum or the mean"),
        ("case,a\nlow,1\nhigh,5\naverage,2\n", "looks like a summary"),
        ("load\n1,5\n2,7\n3,1\n", "could be decimal commas"),
    ],
)
def test_refused_histories(history, content, cause):
    with pytest.raises(InputError, match=cause):
        history(content)


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2000.25\n-3,4.5\n",
        "x,y\n1.5,2000.25\n-3,4.5\n",
        "0,1\n1.5,2000.25\n-3,4.5\n",
        ",x,y\n0,1.5,2000.25\n1,-3,4.5\n",
        "2024-01-01;1,5;2000,25\n2024-01-02;-3;4,5\n",
        ROWS,
    ],
)
def test_labels_replace_the_headings(history, content):
    assert used(history(content, labels=("a", "b"))) == (["a", "b"], ROWS)
    with pytest.raises(InputError, match="`labels` has 4 names"):
        history(content, labels=tuple("abcd"))


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ",")])
def test_plain_and_careful_blocks_agree(history, monkeypatch, delimiter, mark):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 5)).round(5)
    values[rng.random(values.shape) < 0.01] = NAN
    cells = [[rng.choice(["", "NA", "-"]) if np.isnan(x) else str(x).replace(".", mark) for x in row] for row in values]
    cells[500][3] = "oops"
    values[500, 3] = NAN
    rows = [["date", *"abcde"], *([f"1.1.{1400 + k}", *row] for k, row in enumerate(cells))]
    monkeypatch.setattr(csv_file, "_BLOCK", 300)
    table = history("".join(delimiter.join(row) + "\n" for row in rows))
    np.testing.assert_array_equal(table.values[:, 1:], values)
    assert table.index == [row[0] for row in rows[1:]]
    assert {at: fault.line for at, fault in table.faults.items()} == {0: 2, 4: 502}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_piped_history(history, tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_text, args=("a,B\n1.5,2000.25\n-3,4.5\n",), daemon=True).start()
    assert used(history(pipe)) == (["a", "B"], ROWS)


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,4,1.5,-0.25\nb,1.5,9,0.5\nc,-0.25,0.5,1\n",
        "Risk\n\nasset;a;b;c\nc;-0,25;0,5;1\na;4;1,5;-0,25\nb;1,5;9;0,5\n",
        '"a" "b" "c"\n"a" 4 1.5 -0.25\n"b" 1.5 9 0.5\n"c" -0.25 0.5 1\n',
        "a,b,c\n4,1.5,-0.25\n1.5,9,0.5\n-0.25,0.5,1\n",
        ",a,b,c\n0,4,1.5,-0.25\n1,1.5,9,0.5\n2,-0.25,0.5,1\n",
        ",a,b,c\na,4,,\nb,1.5,9,\nc,-0.25,0.5,1\n",
        ",a,b,c\na,4\nb,1.5,9\nc,-0.25,0.5,1\n",
        ",a,b,c\na,4,1.5,-0.25\nb,,9,0.5\nc,,,1\n",
        "a,b,c\n4\n1.5,9\n-0.25,0.5,1\n",
        "a,b,c\n4,1.5,-0.25\n,9,0.5\n,,1\n",
    ],
)
def test_layouts_of_a_covariance(covariance, content):
    table = covariance(content)
    assert table.headings == list("abc")
    np.testing.assert_array_equal(table.values, COVARIANCE)


@pytest.mark.parametrize("content", [",7,3\n3,1,9\n7,4,1\n", "id,7,3\n7,4,1\n3,1,9\n", "7,3\n4,1\n1,9\n"])
def test_a_covariance_labelled_with_numbers(covariance, content):
    table = covariance(content)
    assert (table.headings, table.values.tolist(), table.rounding) == (["7", "3"], [[4, 1], [1, 9]], 0)


@pytest.mark.parametrize("content", ["4,1\n1,9\n", "4\n1,9\n", "4,1\n,9\n", ",x,y\ny,1,9\nx,4,1\n", [[4, 1], [1, 9]]])
def test_labels_of_a_covariance(covariance, content):
    table = covariance(content, labels=("a", "b"))
    assert (table.headings, table.values.tolist()) == (["a", "b"], [[4, 1], [1, 9]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (",a,b\na,1,0.5\nb,0.4,1\n", "not symmetric"),
        (",a,b\na,1.0000,0.5001\nb,0.5004,1.0000\n", "not symmetric"),
        (",a,b\na,1,\nb,,1\n", "'a' and 'b' is empty"),
        (",a,b,c\na,1,0,0\nb,0,1,NA\nc,0,0,1\n", "3: The cell for 'b' and 'c'"),
        (",gas,oil\ngas,1,0\nOil,0,1\n", "Did you mean 'oil'"),
        (",a,b,c\na,1,0,0\nb,0,1,0\n", "'c' has no row"),
        (",a,a\na,1,0\na,0,1\n", "Two columns"),
        ("a,b\n1,0\n0,1\n2,2\n", "3 rows and 2 columns"),
        (",a,b\na,1,0\nb,0,x\n", "3: The column 'b'"),
        ("4,1\n1,9\n", "no header"),
    ],
)
def test_refused_covariances(covariance, content, cause):
    with pytest.raises(InputError, match=cause):
        covariance(content)


def test_triangles_may_differ_in_the_last_digit(covariance):
    table = covariance(",a,b\na,1.0000,0.5001\nb,0.5002,1.0000\n")
    assert table.values[0, 1] == table.values[1, 0] == pytest.approx(0.50015)
    assert table.rounding == pytest.approx(5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("size", [3, 250])
@pytest.mark.parametrize("form", ["%.2f", "%.6f", "%.3g", "%.6g", "%.4e", "%.15g", "%.18e"])
def test_rounding_covers_what_printing_lost_and_little_more(covariance, form, size):
    rng = np.random.default_rng(1)
    true = np.cov(rng.normal(size=(size, 40)) * 10 ** rng.uniform(-1, 1, (size, 1)))
    text = io.StringIO()
    np.savetxt(text, true, form, ",", header=",".join(f"x{k}" for k in range(size)), comments="")
    table = covariance(text.getvalue())
    lost = np.abs(table.values - true)
    assert (lost <= table.rounding + np.spacing(np.abs(true))).all()
    assert form == "%.18e" or (lost / table.rounding).max() > 0.4


def test_single_precision_has_its_own_rounding(covariance):
    true = np.cov(np.random.default_rng(2).normal(size=(6, 40)))
    single = true.astype(np.float32)
    printed = "\n".join(",".join(map(str, row)) for row in single) + "\n"
    for content in (single, single.astype(float), printed):
        table = covariance(content, labels=tuple("abcdef"))
        assert (np.abs(single - true) <= table.rounding).all()
        assert table.rounding.max() < 2e-7


def test_hdf5_tables(history, covariance, tmp_path):
    path = tmp_path / "t.h5"
    with h5py.File(path, "w") as file:
        file["g/load"] = [[1, NAN], [3, 4], [5, 6]]
        file["g/labels"] = ["a", "é"]
    table = history(path)
    assert table.headings == ["a", "é"]
    np.testing.assert_array_equal(table.values, [[1, NAN], [3, 4], [5, 6]])
    assert history(path, labels=("x", "y")).headings == ["x", "y"]
    with h5py.File(path, "a") as file:
        file["cov"] = COVARIANCE
        file["turned"] = np.ones((2, 5))
        file["cov"].attrs["labels"] = list("abc")
        file["turned"].attrs["labels"] = list("ab")
    assert covariance(path, dataset="cov").headings == list("abc")
    with pytest.raises(InputError, match="several tables: /cov, /g/load, /turned"):
        history(path)
    with pytest.raises(InputError, match="column-major"):
        history(path, dataset="turned")
    with h5py.File(path, "a") as file:
        file["turned"].attrs["axis_order"] = "column-major"
    assert history(path, dataset="turned").values.shape == (5, 2)


def test_arrays_and_lists(history):
    assert history(np.array(ROWS)).headings is None
    np.testing.assert_array_equal(history(np.ma.masked_equal([[1, 2], [3, 4]], 3)).values, [[1, 2], [NAN, 4]])
    np.testing.assert_array_equal(history([[1, None], [3, 4]]).values, [[1, NAN], [3, 4]])
    records = np.array(
        [("2024-01-01", *ROWS[0]), ("2024-01-02", *ROWS[1])], [("on", "M8[D]"), ("a", "f8"), ("B", "f4")]
    )
    assert used(history(records)) == (["a", "B"], ROWS)
    assert history(records).index == ["2024-01-01", "2024-01-02"]
    assert 0 in history(np.array([1j, 2])).faults
    for bad in ([[1, 2], [3]], np.ones((2, 2, 2)), []):
        with pytest.raises(InputError):
            history(bad)


def test_data_frames(history, covariance):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(ROWS, columns=["a", "B"])
    assert (used(history(frame)), history(frame).index) == ((["a", "B"], ROWS), None)
    frame.index = pd.date_range("2024-01-01", periods=2)
    assert history(frame).index == history(frame.reset_index()).index == ["2024-01-01", "2024-01-02"]
    assert used(history(frame["a"])) == (["a"], [[1.5], [-3]])
    np.testing.assert_array_equal(history(pd.DataFrame({"a": [1, None]}, dtype="Int64")).values, [[1], [NAN]])
    square = pd.DataFrame(COVARIANCE, list("abc"), list("abc")).loc[list("cab")]
    for content in (square, square.reset_index(), square.to_csv()):
        np.testing.assert_array_equal(covariance(content).values, COVARIANCE)


def test_directions_from_csv(put):
    model = put("p.mps", mps())
    inline = [[{"variable": "x", "delta": 0.5}, {"delta": -1}], [{"variable": "x", "delta": 0.25}]]
    table = put("d.csv", "direction,variable,delta\nwet,x,0.5\n2,x,0.25\nwet,,-1\n")
    expected = rcli.robustify(model, sidecar(item(directions=inline), omega=1))
    found = rcli.robustify(model, sidecar(item(directions=table), omega=1))
    assert contents(found.problem) == contents(expected.problem)
    assert "under `directions`" in refusal(rcli.robustify, model, sidecar(item(entries=table), omega=1))
    for text, cause in (("variable,delta\nx,1\n", "needs a column"), ("direction,delta\n,1\n", "no `direction`")):
        assert cause in refusal(rcli.robustify, model, sidecar(item(directions=put("d.csv", text)), omega=1))
