"""The shape of the source tree: folders are features, and imports run one way."""

import ast
import graphlib
import importlib
import importlib.util
import re
import subprocess
import sys
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = sorted([*ROOT.glob("solver/**/*.py"), *ROOT.glob("aa_admm_addon/**/*.py")])
BLENDER = {"bpy", "bpy_extras", "bmesh", "mathutils", "blf", "imbuf", "gpu"}
MOST_FILES = 15
# The solver's foundations. Each may import only from its own level and from those after it.
LEVELS = {path.stem: 4 for path in ROOT.glob("solver/[!_]*.py")}
LEVELS |= {"terms": 1, "problem": 1, "mesh": 1, "admm": 2, "kernels": 3}
BUILT_ON = {"panels": {"shape"}}
# What the add-on may take from the solver beside the names that its packages export.
OPEN_TO_THE_ADD_ON = ("solver.arrays", "solver.settings", "solver.slices", "solver.mesh")


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def own_imports(path):
    """Pairs of a module within the package and a name that `path` takes from it."""
    package = f"aa_admm.{module_name(path.parent)}"
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = ROOT.joinpath(*module.split(".")[1:], alias.name)
                if inner.is_dir() or inner.with_suffix(".py").exists():
                    yield f"{module}.{alias.name}".removeprefix("aa_admm."), None
                else:
                    yield module.removeprefix("aa_admm."), alias.name


def outside_imports(path):
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


def crossings(side):
    """(module, its folder, the folder that it imports) within `side` of the package."""
    for path in ROOT.glob(f"{side}/**/*.py"):
        importer = module_name(path)
        for module, _ in own_imports(path):
            if module.startswith(f"{side}.") and module.split(".")[1] != importer.split(".")[1]:
                yield importer, importer.split(".")[1], module.split(".")[1]


def test_the_add_ons_features_import_only_common():
    found = [
        f"{module} imports {other}"
        for module, folder, other in crossings("aa_admm_addon")
        if other != "common" and folder != "__init__"
    ]
    assert found == []


def test_storing_a_bake_needs_nothing_that_reads_a_scene():
    paths = ROOT.glob("aa_admm_addon/simulation/storing/*.py")
    assert [
        module for path in paths for module, _ in own_imports(path) if "reading" in module
    ] == []


def test_the_solvers_features_import_only_its_foundations():
    found = [
        f"{module} imports {other}"
        for module, folder, other in crossings("solver")
        if LEVELS.get(other, 0) < max(LEVELS.get(folder, 0), 1)
        and other not in BUILT_ON.get(folder, ())
    ]
    assert found == []


def test_the_add_on_uses_only_the_solvers_public_names():
    def is_public(module, name):
        if module.startswith(OPEN_TO_THE_ADD_ON):
            return True
        exported = getattr(importlib.import_module(f"aa_admm.{module}"), "__all__", ())
        return ROOT.joinpath(*module.split(".")).is_dir() and name in (None, *exported)

    private = [
        f"{module_name(path)} imports {module}.{name}"
        for path in ROOT.glob("aa_admm_addon/**/*.py")
        for module, name in own_imports(path)
        if module.startswith("solver") and not is_public(module, name)
    ]
    assert private == []


def test_no_files_import_each_other_in_a_circle():
    imports = {
        module_name(path): {module for module, _ in own_imports(path)}
        for path in SOURCES
        if path.name != "__init__.py"
    }
    graphlib.TopologicalSorter(imports).prepare()
    assert "solver.simulation.island" in imports["solver.simulation.simulation"]


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert {module_name(path): n for path, n in counts.items() if n > MOST_FILES} == {}


def test_no_function_stands_twice():
    places = defaultdict(list)
    for path in SOURCES:
        for function in tree(path).body:
            if isinstance(function, ast.FunctionDef):
                body = function.body[1:] if ast.get_docstring(function) else function.body
                code = "\n".join(map(ast.unparse, body))
                for index, argument in enumerate(function.args.args):
                    code = re.sub(rf"\b{argument.arg}\b", f"argument{index}", code)
                places[code].append(f"{module_name(path)}.{function.name}")
    assert [names for code, names in places.items() if names[1:] and len(code) > 60] == []


def test_only_its_own_file_names_a_kind_of_body():
    naming = {
        module_name(path)
        for path in ROOT.glob("aa_admm_addon/**/*.py")
        if {"Cloth", "SoftBody", "Rope", "Rigid"} & {name for _, name in own_imports(path)}
        or re.search(
            r'role (==|!=|in) \(?"(CLOTH|SOFT_BODY|ROPE|RIGID)', path.read_text(encoding="utf-8")
        )
    }
    assert naming
    assert [name for name in naming if ".simulation.bodies." not in name] == []


def test_nothing_is_threaded_pickled_or_evaluated_and_the_solver_knows_no_blender():
    found = []
    for path in SOURCES:
        banned = {"aa_admm", "solver", "threading", "pickle", "marshal"}
        banned |= BLENDER if path.is_relative_to(ROOT / "solver") else set()
        names = {node.id for node in ast.walk(tree(path)) if isinstance(node, ast.Name)}
        used = banned.intersection(outside_imports(path)) | names & {"eval", "exec"}
        if path.is_relative_to(ROOT / "solver"):
            used |= {module for module, _ in own_imports(path) if "aa_admm_addon" in module}
        found += [f"{module_name(path)} uses {name}" for name in used]
    assert found == []


WITHOUT_BLENDER = """
import aa_admm.aa_admm_addon.cli, aa_admm.aa_admm_addon.simulation.baking.simulating
from aa_admm.aa_admm_addon.common.presets import checking, files
for path in files.preset_paths().values():
    assert checking.preset_values(files.read_preset(path))
"""


@pytest.mark.parametrize(
    ("code", "absent"),
    [("import bpy, aa_admm; aa_admm.register()", {"numba", "scipy"}), (WITHOUT_BLENDER, {"bpy"})],
    ids=["enabling", "presets, commands and simulating"],
)
def test_heavy_libraries_load_only_when_needed(code, absent):
    script = f"{code}\nimport sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120).split()
    assert "aa_admm.solver" in loaded
    assert not absent.intersection(loaded)


def test_the_paths_in_the_docs_exist():
    text = "".join(
        page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    paths = set(re.findall(r"`((?:solver|aa_admm_addon|tests|tools|examples)/[\w/.]*)`", text))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_extension_and_the_package_have_one_version():
    manifest, project = (
        tomllib.loads((ROOT / name).read_text(encoding="utf-8"))
        for name in ("blender_manifest.toml", "pyproject.toml")
    )
    assert manifest["version"] == project["project"]["version"]
