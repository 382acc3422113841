"""The import rules of docs/architecture.md, and files that must follow their source."""

import ast
import re
from graphlib import TopologicalSorter
from xml.etree import ElementTree

import pytest
from support import ROOT

import ped_intent
from ped_intent.cli.parameters import as_markdown, as_yaml
from ped_intent.core.config import Config, load_config
from ped_intent.nodes.graph import GRAPH

STAGES = {"stereo", "attention", "detection", "tracking", "orientation", "curb", "prediction", "risk"}
BASE = {"core", "compute", "files", "vehicle"}
RUNTIME = {*BASE, "health", "ego_motion", "sensors", "recordings", "messages", "output", *STAGES}
MAY_IMPORT = {
    "core": {"health", "compute", "files"},  # for three names only, which a test below lists
    **{part: {"core"} for part in ("compute", "files", "vehicle")},
    **dict.fromkeys(("health", "ego_motion", *STAGES), BASE),
    "stereo": {*BASE, "health"},
    "tracking": {*BASE, "detection"},
    "risk": {*BASE, "prediction"},
    "pipeline": {*BASE, *STAGES},
    "sensors": {*BASE, "health", "ego_motion", "detection"},
    "recordings": {*BASE, "health", "ego_motion", "sensors", "prediction"},
    "messages": {*BASE, "health", "sensors", "risk"},
    "output": {*BASE, "health", "recordings", "messages"},
    "nodes": {*RUNTIME, "msg"},
    "live": {*RUNTIME, "pipeline"},
    "simulation": {*BASE, "recordings"},
    "training": {*RUNTIME, "simulation"},
    "evaluation": {*RUNTIME, "pipeline", "simulation", "training"},
}
ONLY_IN = {
    r"rclpy|rcl_interfaces|rosidl\w+|launch\w*|ament\w+|\w+_msgs(_py)?|message_filters|cv_bridge|tf2_ros": {"nodes"},
    r"rosbags|mcap|sqlite3": {"recordings", "messages", "output"},
    r"csv": {"files", "recordings", "simulation", "training", "cli"},
    r"torch": {"training"},
}


def violations(module, source):
    """`module` is its path below the package, as a tuple."""
    part = module[0]
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            base = ["ped_intent", *module][: -node.level] if node.level else []
            names = [".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names]
        for top, *rest in (name.split(".") for name in names):
            if top == "ped_intent" and part in MAY_IMPORT and rest[0] not in {part, *MAY_IMPORT[part]}:
                yield f"{'/'.join(module)} imports {rest[0]}"
            if any(re.fullmatch(pattern, top) and part not in homes for pattern, homes in ONLY_IN.items()):
                yield f"{'/'.join(module)} imports {top}"


@pytest.fixture(scope="module")
def modules():
    package = ROOT / "ped_intent"
    return {path.relative_to(package).with_suffix("").parts: path.read_text() for path in package.rglob("*.py")}


def test_no_modules_import_each_other_in_a_circle(modules):
    imports = {module: set() for module in modules}
    for module, source in modules.items():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
                imports[module] |= {base, *((*base, alias.name) for alias in node.names)} & modules.keys()
    imports["core", "config"].remove(("files", "config_file"))  # inside the public `load_config`
    assert len(list(TopologicalSorter(imports).static_order())) == len(modules)


def test_imports_follow_the_design(modules):
    assert {module[0] for module in modules} - MAY_IMPORT.keys() == {"cli", "__init__", "__main__"}
    assert [fault for module, source in modules.items() for fault in violations(module, source)] == []


def test_core_takes_only_the_list_of_faults_and_two_public_functions_from_elsewhere():
    core = "".join(path.read_text() for path in (ROOT / "ped_intent/core").glob("*.py"))
    assert set(re.findall(r"from \.\.(\S*) import", core)) == {"health.faults", "compute.process", "files.config_file"}
    assert "from ." not in (ROOT / "ped_intent/health/faults.py").read_text()


@pytest.mark.parametrize(
    "source", ["import rclpy", "from ..recordings.bag import Bag", "from .. import training", "def f():\n import torch"]
)
def test_the_import_check_catches(source):
    assert list(violations(("curb", "stage"), source))


def test_generated_files_are_current():
    assert (ROOT / "config/ped_intent.yaml").read_text() == as_yaml(), "run make generated"
    assert (ROOT / "docs/parameters.md").read_text() == as_markdown(), "run make generated"
    assert load_config(ROOT / "config/ped_intent.yaml") == Config()


def test_every_message_field_is_commented():
    fields = [
        line for path in (ROOT / "msg").glob("*.msg") for line in path.read_text().splitlines() if line[:1].isalpha()
    ]
    assert len(fields) > 50
    assert [line for line in fields if not re.search(r"# \[" if line.startswith("float") else "# ", line)] == []


def test_every_input_of_the_graph_is_published_and_documented():
    published = {topic for spec in GRAPH.values() for topic in spec.publishes}
    assert {topic for spec in GRAPH.values() for topic in spec.subscribes + spec.companions} <= published
    assert [topic.name for topic in published if topic.name not in (ROOT / "docs/topics.md").read_text()] == []


def test_the_hosted_workflow_installs_by_the_readmes_own_lines():
    lines = re.search(r"```sh\n(rosdep.*?)source install", (ROOT / "README.md").read_text(), re.DOTALL)[1].splitlines()
    (workflow,) = (ROOT / ".github/workflows").iterdir()
    assert len(lines) > 2 and [line for line in lines if line not in workflow.read_text()] == []


def test_versions_agree():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == ped_intent.__version__


def test_every_model_is_small_and_has_a_card():
    cards = (ROOT / "ped_intent/models/README.md").read_text()
    for path in (ROOT / "ped_intent/models").iterdir():
        assert path.stat().st_size < 5e6
        assert path.name == "README.md" or path.name in cards


def test_no_module_gives_one_constant_two_values():
    repeated = []
    for path in (ROOT / "ped_intent").rglob("*.py"):
        assignments = (node for node in ast.parse(path.read_text()).body if isinstance(node, ast.Assign))
        names = [each.id for node in assignments for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)]
        repeated += [f"{path.name}: {name}" for name in set(names) if name.isupper() and names.count(name) > 1]
    assert not repeated
