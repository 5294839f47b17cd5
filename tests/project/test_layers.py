"""The packages of rcli/ form layers: each imports only those before it."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from support import ROOT

LAYERS = [
    "choices",
    "runtime",
    "sidecar",
    "solvers",
    "model",
    "resolve",
    "reductions",
    "counterpart",
    "verification",
    "solving",
    "recourse",
    "explanation",
    "proposal",
    "simulation",
    "from_cvxpy",
    "page",
    "api",
    "jobs",
    "cli",
]
# rcli/__init__.py only lists the public names, which load on first use. Just jobs and cli may import it.
PUBLIC = "__init__"
ORDER = [*LAYERS[: LAYERS.index("jobs")], PUBLIC, *LAYERS[LAYERS.index("jobs") :], "__main__"]
SOURCE = ROOT / "rcli"
FILES = sorted(path.relative_to(SOURCE) for path in SOURCE.rglob("*.py"))


def layer_of(file):
    return file.parts[0].removesuffix(".py")


PRESENT = {layer_of(file) for file in FILES}


def imported_layers(source, package):
    """The line and the layer of each import from rcli, wherever in the source it stands."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            top, *rest = name.split(".")
            if top == "rcli":
                yield node.lineno, rest[0] if rest and rest[0] in PRESENT else PUBLIC


@pytest.fixture(scope="module")
def crossings():
    """The place, the importing layer and the imported layer of each import between layers."""
    found = []
    for file in FILES:
        package = ".".join(["rcli", *file.parent.parts])
        for line, layer in imported_layers((SOURCE / file).read_bytes(), package):
            if layer_of(file) not in (layer, PUBLIC):
                found.append((f"rcli/{file}:{line}", layer_of(file), layer))
    return found


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("import rcli.api.solve", "api"),
        ("from rcli import api", "api"),
        ("from ..api import solve", "api"),
        ("def late():\n    from rcli.api.solve import solve", "api"),
        ("if TYPE_CHECKING:\n    from rcli.api import solve", "api"),
        ("import rcli", PUBLIC),
        ("from rcli import solve", PUBLIC),
    ],
)
def test_every_form_of_import_is_found(source, layer):
    assert [found for _, found in imported_layers(source, "rcli.solvers")] == [layer]


def test_every_package_has_a_place_in_the_order():
    assert sorted(PRESENT) == sorted(ORDER)


def test_at_most_five_modules_lie_loose():
    loose = [file.name for file in FILES if len(file.parts) == 1]
    assert len(loose) <= 5, loose


@pytest.mark.slow
def test_no_packages_import_each_other_in_a_circle(crossings):
    graph = TopologicalSorter()
    for _, importer, imported in crossings:
        graph.add(importer, imported)
    assert list(graph.static_order())  # A CycleError names the circle.


def test_a_package_imports_only_earlier_ones(crossings):
    upward = [
        f"{place} imports {imported}"
        for place, importer, imported in crossings
        if importer in ORDER and imported not in ORDER[: ORDER.index(importer)]
    ]
    assert not upward, "\n".join(upward)


def test_verification_never_sees_a_reduction_or_a_built_counterpart():
    """It is a second opinion. From the counterpart it takes only the sets' sizes, the bounds and the certificates."""
    forbidden = ("rcli.reductions", "rcli.counterpart.build", "rcli.counterpart.robust")
    sources = {path.name: path.read_text() for path in (SOURCE / "verification").glob("*.py")}
    assert [name for name, text in sources.items() if any(module in text for module in forbidden)] == []


def test_forms_and_margins_never_see_the_users_model():
    """So they can't know which reductions ran. `traits.py` is where the model is described to them."""
    files = [path for folder in ("methods", "margins") for path in (SOURCE / "counterpart" / folder).glob("*.py")]
    assert [path.name for path in files if "rcli.model.uncertain" in path.read_text()] == ["traits.py"]
