import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from fwflow import InputError
from fwflow.data import load_data
from fwflow.data.delimited import Dialect, read_delimited

BODY = "31,0.5,1\n45,-1.25,2\n28,1200.75,4\n"
CSV = "age,dose,y\n" + BODY
A, Y = [[31, 0.5], [45, -1.25], [28, 1200.75]], [1, 2, 4]
EUROPEAN = CSV.replace(",", ";").replace(".", ",")


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


SAME_TABLE = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "aligned": CSV.replace(",", "   "),
    "spaced": CSV.replace(",", " , "),
    "decimal comma": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands spaces": EUROPEAN.replace("1200", "1\u00a0200"),
    "thousands commas": CSV.replace("1200.75", '"1,200.75"'),
    "quoted decimal comma": 'age,dose,y\n31,"0,5",1\n45,"-1,25",2\n28,"1200,75",4\n',
    "minus sign": CSV.replace("-", "\u2212"),
    "fortran": CSV.replace("0.5", "5.0D-01"),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Größen\n" + CSV).encode("cp1252"),
    "old mac": CSV.replace("\n", "\r"),
    "title": "Trial 7, second run\n\n" + CSV,
    "padded title": "Trial,,\nRows,3,\n,,\n" + CSV + ",,\n",
    "units": "age,dose,y\nyears,mg,1/s\n" + BODY,
    "excel hint": "sep=;\n" + EUROPEAN,
    "trailing separator": CSV.replace("\n", ",\n"),
    "savetxt": "# age,dose,y\n" + BODY,
    "pandas index": ",age,dose,y\n0,31,0.5,1\n1,45,-1.25,2\n2,28,1200.75,4\n",
    "r row names": '"age" "dose" "y"\n"1" 31 0.5 1\n"2" 45 -1.25 2\n"3" 28 1200.75 4\n',
    "capital target": CSV.replace(",y", ",Y "),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(table=CSV),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_table(save, form):
    data = load_data(save(SAME_TABLE[form]), target="y")
    assert (data.A.tolist(), data.y.tolist(), data.feature_names) == (A, Y, ("age", "dose"))


@pytest.mark.parametrize("target", [3, -1, "3", "-1"])
@pytest.mark.parametrize("text", [BODY, CSV, "A title\n" + BODY])
def test_target_by_number(save, text, target):
    data = load_data(save(text), target=target)
    assert (data.A.tolist(), data.y.tolist()) == (A, Y)
    assert any("The target is column" in note for note in data.notes)


@given(
    arrays(
        float, st.tuples(st.integers(1, 5), st.integers(2, 4)), elements=st.floats(-1e300, 1e300)
    ),
    st.sampled_from([(",", "."), ("\t", "."), (" ", "."), (";", "."), (";", ","), ("\t", ",")]),
    st.booleans(),
)
def test_floats_survive_a_round_trip(matrix, marks, named):
    delimiter, decimal = marks
    rows = [[f"{value:.17e}".replace(".", decimal) for value in row] for row in matrix]
    header = [[f"x{j}" for j in range(matrix.shape[1])]] if named else []
    text = "\n".join(delimiter.join(row) for row in header + rows)
    assert_array_equal(read_delimited(text, "text", Dialect()).numbers(), matrix)


@pytest.mark.parametrize("marker", ["", "NA", "nan", "?", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize(("row", "old"), [(1, "31"), (2, "45")])
def test_a_missing_value_names_row_and_column(save, marker, row, old):
    with pytest.raises(InputError, match=rf"row {row} \(line {row + 1}\), column 'age'.*missing"):
        load_data(save(CSV.replace(old, marker)), target="y")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("0.5", "inf"), "not finite"),
        (CSV.replace("45", "4_5"), "'4_5' is not a number"),
        (CSV.replace("45", "10²"), "is not a number"),
        (CSV.replace("31,0.5,1", "31,0.5"), "line 2: found 2 cells"),
        (CSV.replace("-1.25", "-1,25"), "line 3: found 4 cells"),
        (CSV.replace("45", '"45'), "line 3: the quotes"),
        (CSV + CSV, r"line 5\), column 'y'"),
        (CSV + "Total,1200,7\n", "summary"),
        ("a,b,y\n<0.1,<0.2,<1\n" + BODY, r"row 1 \(line 2\)"),
        ("a,b,y\nlost,lost,no\n1,2,no\n3,4,yes\n", r"row 1 \(line 2\)"),
        ("lost,no\n1,no\n3,yes\n", "--header or --no-header"),
        ("a,y\n1,no\n2,yes\n3,no\n4,yes\n5,yse\n", r"row 5 \(line 6\).*exactly two words"),
        ("who,y\nAl,1\nBo,2\n", "--drop 'who'"),
        ("a;y\n1,234;1\n5,678;2\n", "can mean 1234 or 1.234"),
        ("a;y\n1.234;1\n5.678;2\n", "--decimal"),
        ("a;y\n1,5;1\n2.5;2\n", "decimal mark"),
        ("0,1,2\n" + BODY, "--header or --no-header"),
        ("0,1\n0.5,1.5\n2.5,3.5\n", "--header or --no-header"),
        ("id,2019,2020\n" + BODY, "--header or --no-header"),
        (BODY.replace("0.5,1", "0.5x1"), "--header or --no-header"),
        ("age,dose,y\n", "no rows of data"),
        ("\n\n", "holds no data"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "cannot be unpacked"),
        (b"\x80\x04\x95", "pickle"),
        ("<!DOCTYPE html>\n<p>404</p>", "web page"),
    ],
)
def test_doubtful_files_are_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        load_data(save(content), target=-1)


def test_archives_that_are_not_one_table(save):
    with pytest.raises(InputError, match="holds 2 files"):
        load_data(save(zipped(train=CSV, test=CSV)), target="y")
    with pytest.raises(InputError, match="spreadsheet"):
        load_data(save(zipped(**{"[Content_Types].xml": ""})), target="y")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a;y\n1,234;1\n", {"decimal": ","}, [[1.234]]),
        ("a;y\n1,234;1\n", {"decimal": "."}, [[1234]]),
        ("1,5 1\n2,5 2\n", {"decimal": ","}, [[1.5], [2.5]]),
        ("0,1,2\n5,6,7\n", {"header": True}, [[5, 6]]),
        ("0,1,2\n5,6,7\n", {"header": False}, [[0, 1], [5, 6]]),
        ("5~6~7\n", {"delimiter": "~"}, [[5, 6]]),
        ("a,b,y\nTRUE,false,1\n", {}, [[1, 0]]),
        ('who,a,b,y\n"Al,\nJr",1,2,3\nBo,4,5,6\n', {"drop": "who,3"}, [[1], [4]]),
        ("ż,a,y\n1,2,3\n".encode("cp1250"), {"encoding": "cp1250", "drop": ["ż"]}, [[2]]),
    ],
)
def test_options_settle_doubts(save, content, options, expected):
    assert load_data(save(content), target=-1, **options).A.tolist() == expected


def test_a_named_target_marks_a_header_of_numbers(save):
    data = load_data(save("kind,400,410\nb,1,2\na,3,4\n"), target="kind")
    assert (data.A.tolist(), data.feature_names) == ([[1, 2], [3, 4]], ("400", "410"))


def test_two_words_become_signs(save):
    data = load_data(save("a,b,spam\n1,1,spam\n2,1,Ham\n3,1,ham\n"), target="spam")
    assert data.y.tolist() == [1, -1, -1]
    assert "Label 'spam' is +1 and 'Ham' is -1." in data.notes


@pytest.mark.parametrize(
    ("target", "message"),
    [(None, "--target.*'age', 'dose', 'y'"), ("z", "no column 'z'"), (0, "from 1 to 3")],
)
def test_a_wrong_target_lists_the_columns(save, target, message):
    with pytest.raises(InputError, match=message):
        load_data(save(CSV), target=target)


@pytest.mark.parametrize(
    ("labels", "target"),
    [
        ("1\n-1\n1\n", None),
        ("y\n1\n-1\n1\n", None),
        ("1 -1 1\n", None),
        ("very good\nbad\nvery good\n", None),
        ("class\nyes\nno\nyes\n", None),
        (",y\n0,1\n1,-1\n2,1\n", None),
        ("id,class\n7,yes\n8,no\n9,yes\n", "class"),
    ],
)
def test_labels_in_a_second_file(save, labels, target):
    data = load_data(save(CSV), labels=save(labels, "labels.txt"), target=target)
    assert (data.A.shape, data.y.tolist()) == ((3, 3), [1, -1, 1])


def test_labels_must_match_the_rows(save):
    with pytest.raises(InputError, match=r"3 rows, but .* 2 labels"):
        load_data(save(CSV), labels=save("1\n2\n", "labels.txt"))


def test_savetxt_at_size(tmp_path):
    table = np.random.default_rng(0).standard_normal((300, 20))
    np.savetxt(tmp_path / "big.txt.gz", table)
    assert_array_equal(load_data(tmp_path / "big.txt.gz", target=1).A, table[:, 1:])
