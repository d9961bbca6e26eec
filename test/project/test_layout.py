"""The rules of the source tree and of the plugin repository."""

import ast
import configparser
import re
import subprocess
import sys
import zipfile

import manual
import package
import pytest
from support import ROOT, reference

import eqlayer

STANDARD = {"__future__", *getattr(sys, "stdlib_module_names", ())}
ALLOWED = {
    "core": {"core", "numpy", "scipy"},
    "gridio": {"gridio", "core", "numpy", "scipy", "osgeo", "pyproj"},
    "api": {"api", "gridio", "core", "numpy", "matplotlib", "typing_extensions"},
    "algorithms": {"algorithms", "api", "gridio", "core", "qgis", "processing", "osgeo"},
}


# Within each package, from the bottom up: a part may import only those before it.
ORDER = {
    "core": "errors tuning progress blas storage text times geometry numerics bodies findings physics survey "
    "transformations assessment job layer methods fitting rocks run logs lines maps",
    "core/layer": "mesh tiling relief frame assessment maps linear learned methods",
    "core/layer/learned": "network clues prior bodies tile method",
    "core/logs": "instruments channels track fixes log diurnal",
    "core/lines": "points lines comparisons levelling line_errors thinning mesh layer gridding correction mapping",
    "gridio": "backend crs globe frame point_map raster xarray_axes arrays table real_files tables formats "
    "raster_reader writing",
    "api": "lazy parameters styles report run python_run tool options reading_options fitting readings plot tools",
    "algorithms": "threads wording display definitions dialog_values loaded_layers destinations inputs command "
    "toolbox_run algorithm provider desktop",
}


def imports_of(path):
    """Each imported name, as the parts of its path. Those under TYPE_CHECKING or inside functions count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].relative_to(ROOT).parts if node.level else ()
            yield from ((*base, *(node.module.split(".") if node.module else ()), alias.name) for alias in node.names)


@pytest.mark.skipif(sys.version_info < (3, 10), reason="needs the list of standard modules")
@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_point_one_way(folder):
    imported = {name[0] for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    assert imported - STANDARD == ALLOWED[folder]


@pytest.mark.parametrize("package", ORDER)
def test_imports_point_down_within_a_package(package):
    order, inside = ORDER[package].split(), tuple(package.split("/"))
    files = {path: path.relative_to(ROOT / package).with_suffix("").parts[0] for path in (ROOT / package).rglob("*.py")}
    assert set(files.values()) == {"__init__", *order}
    upward = [
        (str(path.relative_to(ROOT)), ".".join(name))
        for path, part in files.items()
        for name in imports_of(path)
        if part != "__init__" and name[: len(inside)] == inside
        if name[len(inside)] not in order[: order.index(part) + 1]
    ]
    assert not upward


@pytest.mark.parametrize(
    "spelling",
    [
        r"\bprint\(",
        r"UseExceptions",
        r"multiprocessing",
        r"from PyQt",
        r"\.ptp\(\)",
        r"np\.(float|int|bool|NaN|trapz|in1d)\b",
        r"QgsWkbTypes\.(Point|Polygon|NoGeometry)",
        r"QgsProcessing\.Type",
        r"[rn]\.Flag[A-Z]\w+",
    ],
)
def test_no_spelling_that_some_qgis_or_numpy_rejects(spelling):
    assert not [
        path
        for folder in ALLOWED
        for path in (ROOT / folder).rglob("*.py")
        if re.search(spelling, path.read_text(encoding="utf-8"))
    ]


def test_there_is_one_translation_context():
    users = [
        path.name
        for folder in ALLOWED
        for path in (ROOT / folder).rglob("*.py")
        if re.search(r"\.(translate|tr)\(", path.read_text(encoding="utf-8"))
    ]
    assert users == ["wording.py"]


def test_metadata():
    parser = configparser.ConfigParser()
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    metadata = dict(parser["general"])  # fails on a bare %
    assert (metadata["qgisminimumversion"], metadata["qgismaximumversion"], metadata["hasprocessingprovider"]) == (
        "3.22",
        "4.99",
        "yes",
    )
    assert (
        metadata["description"]
        and metadata["about"]
        and "supportsqt6" not in metadata
        and (ROOT / metadata["icon"]).exists()
    )
    assert f'version = "{metadata["version"]}"' in (ROOT / "pyproject.toml").read_text()
    assert metadata["version"] == eqlayer.__version__
    assert f"\nversion: {metadata['version']}\n" in (ROOT / "CITATION.cff").read_text()


def test_pip_installs_every_part_that_needs_no_qgis():
    listed = (ROOT / "pyproject.toml").read_text()
    for path in (path for folder in ("core", "gridio", "api") for path in (ROOT / folder).rglob("__init__.py")):
        assert f'"eqlayer.{".".join(path.parent.relative_to(ROOT).parts)}"' in listed


def test_the_zip_holds_the_plugin_and_nothing_else(tmp_path):
    path = package.build(tmp_path)
    names = zipfile.ZipFile(path).namelist()
    assert {name.split("/")[0] for name in names} == {"eqlayer"} and path.stat().st_size < 6.5 * 2**20
    no_code = [one for one in zipfile.ZipFile(path).infolist() if re.search(r"eqlayer/help/|\.npz$", one.filename)]
    assert path.stat().st_size - sum(one.compress_size for one in no_code) < 2**20
    assert {
        "eqlayer/LICENSE",
        "eqlayer/metadata.txt",
        "eqlayer/core/layer/learned/weights.npz",
        "eqlayer/core/physics/IGRF14.shc",
        "eqlayer/api/tools/reduce_to_pole.py",
    } <= set(names)
    assert not [name for name in names if re.search(r"__pycache__|/test/|/training/|/\.", name)]


@pytest.mark.parametrize("missing", ["scipy", "broken scipy", "matplotlib"])
def test_the_plugin_starts_light_and_copes_with_a_missing_package(tmp_path, missing):
    (tmp_path / "scipy.py").write_text("raise ValueError('numpy.dtype size changed')")
    script = f"""
import sys
sys.modules[{missing!r}] = None
sys.path[:0] = [{str(tmp_path)!r}] * {missing == "broken scipy"}
from support import toolbox
print("core loaded:", "eqlayer.core" in sys.modules)
try:
    grid = toolbox.run("synthetic", SCENE=2, INCLINATION=90)["OUTPUT"]
    toolbox.run("diagnostics", INPUT=grid, INCLINATION=90, REPORT={str(tmp_path / "a.html")!r})
    print(open({str(tmp_path / "a.html")!r}, encoding="utf-8").read().encode("ascii", "ignore"))
except Exception as error:
    print(error)
toolbox.leave(0)
"""
    printed = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "test", capture_output=True, text=True).stdout
    assert "core loaded: False" in printed and "Traceback" not in printed
    expected = ["Theoretical peak"] if missing == "matplotlib" else ["python3-scipy", "Windows", "Linux", "macOS"]
    assert all(words in printed for words in expected) and "<img" not in printed


def test_every_benchmark_can_be_imported():
    names = [path.stem for path in (ROOT / "test/benchmark").glob("[a-z]*.py")]
    script = f"from benchmark import {', '.join(names)}; from support import toolbox; toolbox.leave(0)"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "test", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, fragment in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if fragment:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert fragment in map(manual.anchor, headings), (page.name, name, fragment)


def sources():
    for path in (path for folder in ALLOWED for path in (ROOT / folder).rglob("*.py")):
        yield str(path.relative_to(ROOT)), ast.parse(path.read_text(encoding="utf-8"))


def test_modules_and_what_they_offer_to_others_have_docstrings():
    """A method is explained where it is first declared, a property by its name, and a backend in GDAL's."""
    missing = []
    for name, module in sources():
        if name.endswith("with_rasterio.py"):
            continue
        classes = [node for node in module.body if isinstance(node, ast.ClassDef) and not node.bases]
        members = [
            node for parent in (module, *classes) if getattr(parent, "name", "")[:1] != "_" for node in parent.body
        ]
        offered = [node for node in members if isinstance(node, ast.FunctionDef) and node.name[0] != "_"]
        offered = [node for node in offered if "property" not in "".join(map(ast.unparse, node.decorator_list))]
        missing += [(name, getattr(node, "name", "")) for node in (module, *offered) if not ast.get_docstring(node)]
    assert not missing


def test_there_is_one_constant_a_line():
    assert not [
        (name, node.lineno)
        for name, module in sources()
        for node in module.body
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
    ]


@pytest.mark.parametrize(
    "statement", ["from eqlayer.core.geometry import DOWN", "from eqlayer import core", "import eqlayer.core"]
)
def test_the_imports_of_the_released_manuals_work_in_a_fresh_python(statement):
    assert subprocess.run([sys.executable, "-c", f"import support; {statement}"], cwd=ROOT / "test").returncode == 0


def test_the_manual_in_the_zip_has_a_page_for_each_entry_and_needs_no_network(tmp_path):
    archive = zipfile.ZipFile(package.build(tmp_path))
    files = {name.removeprefix("eqlayer/help/"): name for name in archive.namelist() if "/help/" in name}
    pages = {name: archive.read(path).decode() for name, path in files.items() if name.endswith(".html")}
    for name, page in pages.items():
        assert not re.search(
            r"\]\(|\*\*|^\| |```", re.sub("<(pre|code)>.*?</(pre|code)>", "", page, flags=re.S), re.M
        ), name
        for target, _, fragment in (link.partition("#") for link in re.findall('(?:href|src)="([^"]*)"', page)):
            assert target in ("", "../LICENSE", *files), (name, target)
            assert not fragment or f'id="{fragment}"' in pages[target or name], (name, fragment)
    for algorithm in reference.algorithms():
        page = pages[f"{algorithm.name()}.html"]
        assert all(f"<td><code>{one.name()}</code>" in page for one in algorithm.parameterDefinitions())


def test_both_backends_offer_the_same_calls():
    def offered(name):
        tree = ast.parse((ROOT / "gridio" / "backend" / name).read_text(encoding="utf-8"))
        calls = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) and node.name[0] != "_")
        return {node.name: ast.unparse(node.args) for node in calls if node.name not in ("made", "close", "collect")}

    assert offered("with_gdal.py") == offered("with_rasterio.py")
