import ast
from graphlib import TopologicalSorter

from support.helpers import ROOT

LAYERS = [
    ["errors"],
    ["support"],
    ["catalog", "languages"],
    ["inputs"],
    ["codegen", "gpu"],
    ["comparing"],
    ["shaders"],
    ["validation"],
    ["costing"],
    ["checking", "skinning", "diagnosis"],
    ["reports"],
    ["cli", "testing"],
]


def imports():
    """The modules that each module imports, by their paths below quatshade. Those for type checking count too."""
    package = ROOT / "quatshade"
    files = {
        ".".join(path.relative_to(package).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    del files["__init__"], files["__main__"]
    found = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("quatshade"):
                for alias in node.names:
                    whole = f"{node.module}.{alias.name}".removeprefix("quatshade.")
                    found[name].add(whole if whole in files else whole.rpartition(".")[0])
    return {name: imported - {"", name} for name, imported in found.items()}


def test_imports_run_one_way():
    level = {name: index for index, layer in enumerate(LAYERS) for name in layer}
    upward = []
    for name, imported in imports().items():
        own = name.partition(".")[0]
        for other in imported:
            package = other.partition(".")[0]
            if package != own and level[package] >= level[own]:
                upward.append(f"{name} imports {other}")
    assert upward == []


def test_no_modules_import_each_other():
    TopologicalSorter(imports()).prepare()  # raises CycleError, which names the modules
