import jsonschema
import pytest
import yaml
from support import BLEND, PORTFOLIO, SAMPLES, TRUSS, item, mps, refusal, sidecar

import rcli
from rcli.sidecar import parse, tree
from rcli.sidecar.keys import Use, keys_for
from rcli.sidecar.kinds import Either, Flag, Key, List, Number, Object
from rcli.sidecar.schema import schema

NAMES = ["001", "1e5", "NO", "x[1,2]", "x[1,3]", "a*", "ab", "=sum"]


@pytest.fixture
def problem(put):
    """A row 2.5·x + 3.21987·y ≤ 12 for each of NAMES, and an equality."""
    rows = "".join(f" L {name}\n" for name in NAMES) + " E balance"
    columns = "".join(
        f" {x} {name} {value}\n" for x, value in (("x", 2.5), ("y", 3.21987)) for name in [*NAMES, "balance"]
    )
    return put("p.mps", mps(rows, columns.rstrip(), "\n".join(f" rhs {name} 12" for name in NAMES)))


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("[001, 1e5, NO]", NAMES[:3]),
        ("'x[1,2]'", ["x[1,2]"]),
        ("'x[1,?]'", ["x[1,2]", "x[1,3]"]),
        ("a*", ["a*"]),
        ("a?", ["a*", "ab"]),
        ("'*'", NAMES),
    ],
)
def test_names_are_text_and_an_exact_match_wins(put, problem, selection, expected):
    spec = put("s.yaml", f"epsilon: 1e-3\nuncertain:\n- constraints: {selection}\n  relative: 1%\n")
    report = rcli.robustify(problem, spec).report()
    assert [row["name"] for row in report["constraints"]] == expected
    assert report["selection"]["equalities"] == (selection == "'*'")


@pytest.mark.parametrize(
    ("items", "deltas"),
    [
        ([{"relative": "10%"}], [0.25, 0.321987, 1.2]),
        ([{"absolute": 0.5, "variables": "x"}], [0.5, 0, 0.5]),
        ([{"absolute": 0.5, "parts": ["constant"]}], [0, 0, 0.5]),
        ([{"absolute": 0.5, "skip_round": True}], [0, 0.5, 0]),
        ([{"absolute": 0.5}, {"entries": [{"variable": "y", "delta": 0}, {"delta": -2}]}], [0.5, 0, 2]),
        ([{"entries": [{"delta": 2}]}, {"absolute": 0.5}], [0.5, 0.5, 0.5]),
        ([{"absolute": 0.5}, {"directions": [[{"variable": "x", "delta": 1}]]}], [1.5, 0.5, 0.5]),
        ([{"relative": 0}], [0, 0, 0]),
    ],
)
def test_which_numbers_move(problem, items, deltas):
    counterpart = rcli.robustify(problem, sidecar(*(item("001", **keys) for keys in items), norm="linf"))
    robust = counterpart.problem
    assert [*(robust.A.toarray()[0] - [2.5, 3.21987]), robust.b[0] + 12] == pytest.approx(deltas)
    assert counterpart.report()["selection"]["certain"] == (not any(deltas))


def test_settings_by_layer(problem):
    spec = sidecar(
        item("*", relative=0.1),
        item("NO", absolute=1, norm="budget", gamma=2),
        item("ab", relative=0.1, omega=5),
        epsilon=0.01,
    )

    def sizes(**overrides):
        rows = {row["name"]: row for row in rcli.robustify(problem, spec, **overrides).report()["constraints"]}
        return [
            (rows[name]["norm"], round(rows[name]["omega"], 2), rows[name]["gamma"]) for name in ("001", "NO", "ab")
        ]

    assert sizes() == [("l2", 2.33, None), ("budget", 1, 2), ("l2", 5, None)]
    assert sizes(epsilon=1e-3) == [("l2", 3.09, None), ("budget", 1, 3), ("l2", 3.09, None)]
    assert sizes(norm="l1", omega=4) == [("l1", 4, None)] * 3


def test_what_is_left_unprotected_is_said_aloud(put, problem):
    entries = put("e.csv", "constraint,variable,delta\nNO,x,1\nab,x,1\n")
    partly = rcli.robustify(problem, sidecar(item("NO", entries=entries), omega=1)).report()
    assert "'ab' are NOT protected" in partly["warnings"][0]
    by_file = rcli.robustify(problem, sidecar({"entries": entries}, omega=1)).report()
    assert [row["name"] for row in by_file["constraints"]] == ["NO", "ab"]
    assert by_file["warnings"] == []
    equalities = put("q.mps", mps(rows=" E cap"))
    assert "NOTHING is protected" in rcli.solve(equalities, sidecar(item(relative=0.1), omega=1))["warnings"][0]
    spec = sidecar(item(relative=0.1), item("NO", relative=0.1, omega=1), epsilon=0.01, joint=True)
    assert "NOT met" in rcli.robustify(problem, spec).report()["warnings"][0]


def one_item(*lines, top="omega: 1"):
    return f"{top}\nuncertain:\n- " + "\n  ".join(lines) + "\n"


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 12))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (one_item("constraints: ab", "relativ: 1"), 4, "Did you mean 'relative'?"),
        (one_item("constraints: ab", "relative: 1", "relative: 2"), 5, "repeated"),
        (one_item("constraints: abc", "relative: 1"), 3, "Did you mean 'ab'?"),
        (one_item("constraints: z*", "relative: 1"), 3, "No constraint matches 'z*'"),
        (one_item("constraints: *", "relative: 1"), 3, "quotes"),
        (one_item("constraints: balance", "relative: 1"), 3, "is an equality"),
        (one_item("constraints: bal*", "relative: 1"), 3, "is an equality"),
        (one_item("constraints: cost", "relative: 1"), 3, "objective: true"),
        (one_item("constraints: ab", "relative: -1"), 4, "at least 0"),
        (one_item("constraints: ab", "relative: .nan"), 4, "not a finite number"),
        (one_item("constraints: ab", "relative: 1", "absolute: 1"), 3, "not both"),
        (one_item("constraints: ab"), 3, "what is uncertain"),
        (one_item("relative: 1"), 3, "selects nothing"),
        (one_item("constraints: ab", "relative: 1", "variables: z"), 5, "No variable is named 'z'"),
        (one_item("constraints: ab", "entries: [{variable: x, at: 2, delta: 1}]"), 4, "linear row"),
        (one_item("constraints: ab", "entries: [{delta: 0,5}]"), 4, "decimals with a point"),
        (one_item("constraints: ab", "entries: gone.csv"), 4, "no file"),
        (one_item("constraints: ab", "directions: [{delta: 1}]"), 4, "list of changes"),
        (one_item("constraints: ab", "relative: 1", "center: [1]"), 3, "no `center`"),
        (
            one_item("constraints: ab", "relative: 1", "norm: l1") + "- {constraints: a?, relative: 1, norm: l2}",
            6,
            "different values of `norm`",
        ),
        (one_item("constraints: ab", "relative: 1", top="epsilon: 1"), 1, "below 1"),
        (one_item("constraints: ab", "relative: 1", top="lambda: 1e-320"), 1, "above 1e-100"),
        (one_item("constraints: ab", "relative: 1", top="norm: l2"), 1, "How much protection"),
        (one_item("constraints: ab", "relative: 1", top="omega: 1\nepsilon: 0.1"), 1, "keep one"),
        (one_item("constraints: ab", "relative: 1", top="omega: 1\ngamma: 2"), 1, "norm: budget"),
        (one_item("constraints: ab", "relative: 1", top="omega: 1\nnorm: lp"), 1, "needs `p`"),
        (one_item("constraints: ab", "relative: 1", top="relative: 1"), 1, "belongs in an item"),
        ("version: 2\nfuture: 1\n", 1, "Upgrade rcli"),
        ("omega: !!python/object/apply:os.getcwd []\n", 1, "tag"),
        ("a: " + "[" * 100 + "]" * 100, 1, "RCLI_MAX_YAML_DEPTH"),
        (BOMB, 8, "RCLI_MAX_YAML_NODES"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_sidecars_are_refused_with_their_line(put, problem, text, line, cause):
    path = put("bad.yaml", text)
    message = refusal(rcli.robustify, problem, path)
    assert message.startswith(f"{path}:{line}: ")
    assert cause in message


def test_anchors_and_merges(put, problem):
    spec = put(
        "s.yaml",
        "omega: 1\nuncertain:\n- &first {constraints: ab, relative: 1%, norm: l1}\n- {<<: *first, constraints: NO}\n",
    )
    assert [row["norm"] for row in rcli.robustify(problem, spec).report()["constraints"]] == ["l1", "l1"]


@pytest.mark.parametrize(
    ("value", "outcome"),
    [
        (True, True),
        ([{"size": 1}, {"size": 2, "on": False}], [{"size": 1}, {"size": 2, "on": False}]),
        ([{"size": 3}], "`size` must be at least 0"),
        ([{"on": True}], "needs a `size`"),
        ([{"size": 1, "of": True}], "Unknown key 'of'"),
        ({"size": 1}, "needs one value"),
    ],
)
def test_a_nested_description_gives_both_a_reader_and_a_schema(value, outcome):
    kind = Either(List(Object([Key("size", Number(0, 2), "", required=True), Key("on", Flag(), "")])), Flag())
    refused = isinstance(outcome, str)
    assert jsonschema.Draft7Validator(kind.schema()).is_valid(value) != refused
    if refused:
        assert outcome in refusal(kind.read, tree.from_python(value), "")
    else:
        assert kind.read(tree.from_python(value), "") == outcome


@pytest.mark.parametrize(
    "value", [-1, 0, 0.5, 1, 3, "1e-3", "2%", "l1", "paper", "normal", "constant", True, [1, 2], [], {}]
)
@pytest.mark.parametrize("key", [*keys_for(Use.TOP | Use.SETTING), "relative", "absolute", "parts", "skip_round"])
def test_the_schema_and_the_parser_agree(key, value):
    data = {} if key == "absolute" else {"relative": 1}
    spec = sidecar(item("a", **data | {key: value}))
    try:
        parse.read_sidecar(spec)
        parsed = True
    except rcli.InputError:
        parsed = False
    # The parser also takes a lone number for a list, and checks a number in quotes against its range.
    lenient_center = key == "center" and (parsed or value == [])
    quoted_exponent = key == "p" and value in ("1e-3", "2%")
    if not lenient_center and not quoted_exponent:
        assert jsonschema.Draft7Validator(schema()).is_valid(spec) == parsed


def test_the_samples_and_init_fit_the_schema(cli):
    printed = yaml.safe_load(cli("schema").stdout)
    for problem, path in (BLEND, PORTFOLIO, TRUSS):
        for text in (path.read_text(), rcli.init(problem)):
            assert jsonschema.Draft7Validator(printed).is_valid(yaml.safe_load(text))
    assert not jsonschema.Draft7Validator(printed).is_valid(yaml.safe_load((SAMPLES / "jobs.yaml").read_text()))
