import io
import random
import re
from fractions import Fraction as F
from pathlib import Path

import pytest

from fwflow import FwflowWarning, InputError
from fwflow.tableau import Tableau, check_feasibility, load_tableau
from fwflow.tableau.loading import read_tableau

FIXTURES = sorted((Path(__file__).parent / "fixtures").iterdir())


def read(text, place="input", **options):
    return read_tableau(io.BytesIO(text.encode()), place, **options)


def entry(text):
    return Tableau([[], [text]], [1, 0]).A[1][0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_each_format_however_it_is_saved(path):
    expected = load_tableau(path.stem.split("-")[0])
    assert load_tableau(path) == expected
    text = path.read_text("utf-8")
    for raw in (
        text.encode("utf-8-sig"),
        text.replace("\n", "\r\n").encode("utf-16"),
        f"\n\n{text.replace(chr(10), '  ' + chr(10))}\n\n".encode(),
        f"```\n{text}```".encode(),
    ):
        assert read_tableau(io.BytesIO(raw), "standard input") == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4), ("2**-1", 0.5), ("1 - 1/2 - 1/4", 0.25), ("1.5D-1", 0.15), ("007", 7),
        ("sqrt(9/4)", 1.5), ("2√2", 8**0.5), ("3(1+1)", 6), ("−¾", -0.75), ("1./4", 0.25),
        ("1/(2-2^(1/3))", 1 / (2 - 2 ** (1 / 3))), ("Fraction(1, 8)", 0.125),
    ],
)  # fmt: skip
def test_arithmetic(text, value):
    assert float(entry(text)) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/0", "divides by zero"), ("sqrt(-1)", "negative"), ("1 1/2", "not a number"),
        ("1½", "out of place"), ("2²", "out of place"), ("1/2√2", "ambiguous"), ("0,5", "list"),
        ("01/02/2024", "date"), ("2-Jan", "date"), ("nan", "not finite"), ("", "not a number"),
        ("1e999999999", "exponent"), ("9^9^9", "exponent"), ("(9^400)^400", "digits"),
        ("1" * 501, "digits"), ("(" * 99 + "1" + ")" * 99, "nest"), ("+1" * 900, "too long"),
    ],
    ids=lambda value: value[:12],
)  # fmt: skip
def test_bad_entries_are_named(text, cause):
    with pytest.raises(InputError, match=f"A, row 2, column 1: .*{cause}"):
        entry(text)


def test_code_in_a_file_is_never_run(tmp_path):
    code = f"open('{tmp_path}/ran', 'w')"
    for text in (f'A = [[]]\nb = ["{code}"]', f"A = [[]]\nb = [{code}]", f"A = [[]]\n{code}"):
        with pytest.raises(InputError):
            read(text)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('A = [[0, 0], [1, "1/2"]]\nb = [0.5, 0.5]', "1/2 in row 2, column 2 .* implicit"),
        ("0 |\n1 |      1\n--+---------\n  | 1/2  1/2", "row 2, column 2 .* implicit"),
        ("A = [0 1; 0 0]\nb = [1 1]/2", "transpose"),
        ("A = [[], [1]]\nb = [0.5, 0.25]", "sum to 3/4"),
        ("A = [[0, 0], [1, 0]]\nb = [0.5, 0.5, 0]", "2 rows and b has 3"),
        ("A = [[], [1], [1]]\nb = [0, 0, 1]", "row 3 of A has 1 entries"),
        ("A = [[], [1]]\nb = [0, 1]\nbeta = [1, 0]", "both 'b' and 'beta'"),
        ("A = [[], [1]]\nb = [0, 1]\nc = 2", "must list the nodes"),
        ("A = [[], [1]]", "b is missing"),
        ('{"A": [[]], "b": [1], "b": [1]}', "twice"),
        ('{"A": [[]], "b": [1],}', "line 1, column 2[12]"),
        ("A = [0 0; 1 0]; b = [1 1]/2;\nb = [0 1];", "line 2: b is assigned again"),
        ("A = [0 0; 1 0]; b = [1 1]/2;\nA(2,:) = [2 0];", "line 2: .* never run"),
        ("A = [0 0; 1 0]; b = [1 1]/2;\nif x\nA(2,1) = 2;\nend", "line 2: .* never run"),
        ("0 |\n1/3 | 1/3\n2/3 | 2/3\n---\n| 1/4 0 3/4", "line 3: .* ambiguous"),
        ("0\n1/3 1/3\n2/3 2/3\n1/4 0 3/4", "line 3: .* zeros out"),
        ("0;;\n0,5;0.5;\n;0;1", "line 2: .* ambiguous"),
        ("0,,,\n0.5,0.5,,\n,0,1,\n,0.25,0.25,0.5", "line 4: .* node"),
        ("0 |\n1 | 1\n---\n | 1/2 1/2\n0 |\n2/3 | 2/3", "one tableau"),
        ("0 |\n1 | l\n---\n | 1/2 1/2", "line 2: cannot read 'l'"),
        (" \n", "empty"),
        ("0 |\n" * 99, "limit of 64 stages"),
        (" " * 500_001, "limit of 500 kB"),
        ('{"A": ' + "[" * 5000, "nest too deeply"),
        (f"A = [[]]\nb = [{'1' * 5000}]", "500 digits"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_place_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^input: .*{cause}"):
        read(text)


def test_very_long_denominators_are_refused():
    A = [[F(1, 10**200 + i * j + j) for j in range(i)] for i in range(12)]
    with pytest.raises(InputError, match="8000 digits"):
        Tableau(A, [F(1, 12)] * 12)


def test_names_and_paths(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'rk4'"):
        load_tableau("rk44")
    for path in (tmp_path, str(tmp_path / "absent.toml")):
        with pytest.raises(InputError, match="cannot be read"):
            load_tableau(path)
    with pytest.raises(InputError, match=r"not valid TOML.*line 2"):
        read("A = [[]]\nb = [1]]", "mine.toml")


def test_rounded_decimals_become_fractions_only_if_the_order_conditions_agree():
    rounded = Tableau([[], [0.667]], [0.25, 0.75])
    assert (rounded, rounded.order) == (load_tableau("ralston"), 2)
    assert "0.667 as 2/3" in rounded.notes[0]
    literal = Tableau([[], [0.667]], [0.25, 0.75], exact=True)
    assert (literal.A[1][0], literal.order, literal.notes) == (F(667, 1000), 1, ())
    # With these weights, 2/3 would satisfy no condition that 0.667 does not.
    assert Tableau([[], [0.667]], [0.5, 0.5]).A[1][0] == F(667, 1000)
    assert Tableau([[], [0.7]], [0.3, 0.7]).order == 1
    assert Tableau([[], [0.5]], [-1e-9, 1.000000001]).b[0] == F(-1, 10**9)


def test_rounded_irrationals_stay_as_printed():
    gill = load_tableau("gill")
    A, b = [[f"{float(x):.8f}" for x in row] for row in gill.A], [f"{float(x):.8f}" for x in gill.b]
    tableau = Tableau(A, b)
    assert (tableau.b, tableau.order) == (tuple(map(F, b)), 4)
    assert "1e-8" in tableau.notes[0]


def test_a_blank_last_column_is_a_zero_weight():
    rows = ["0   |", "1/3 | 1/3", "2/3 |      2/3", "1   | 1/4       3/4", "    | 1/4       3/4"]
    assert read("\n".join(rows)).b == (*load_tableau("heun3").b, 0)


def test_a_second_row_of_weights_can_be_chosen():
    text = "0 |\n1 | 1\n--+--------\n  | 1/2  1/2\n  | 1    0\n"
    assert read(text) == load_tableau("heun")
    assert "second row of weights (order 1)" in read(text).notes[0]
    assert read(text, weights=2).b == (1, 0)
    assert load_tableau("fehlberg5", weights=2).order == 4
    with pytest.raises(InputError, match="from 1 to 2"):
        read(text, weights=3)


def test_likely_typing_errors_are_pointed_out():
    with pytest.warns(FwflowWarning, match="Row 3 sums to 3 while its node is 1.* order 1"):
        assert read("0 |\n1/2 | 1/2\n1 | 1 2\n | 1/6 2/3 1/6").order == 1
    with pytest.warns(FwflowWarning, match="stated order is 2"):
        read("order = 2\nA = [[], [1]]\nb = [0, 1]")
    assert "'node'" in read("A = [[]]\nb = [1]\nnode = [0]").notes[0]


@pytest.mark.filterwarnings("ignore::fwflow.FwflowWarning")
def test_damaged_files_give_a_tableau_or_a_clean_error(rounds=60):
    rng = random.Random(0)
    texts = [re.findall(r"\w+|\W", path.read_text("utf-8")) for path in FIXTURES]
    pieces = [*sorted({piece for text in texts for piece in text}), "1e400", "1e-400", "^", "''"]
    outcomes = set()
    for path, original in zip(FIXTURES, texts, strict=True):
        for _ in range(rounds):
            text = list(original)
            for _ in range(rng.randint(1, 3)):
                at = rng.randrange(len(text) + 1)
                text[at : at + rng.choice([0, 1, 1, 8])] = rng.sample(pieces, rng.randint(0, 2))
            try:
                report = check_feasibility(read("".join(text), path.name))
                assert read(report.tableau.to_toml()).stages == report.tableau.stages
                outcomes.add(report.feasible)
            except InputError as error:
                assert str(error).startswith(f"{path.name}: ") and len(str(error)) < 400
                outcomes.add("refused")
    assert outcomes == {True, False, "refused"}
