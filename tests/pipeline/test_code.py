"""A stage's checksum covers all the code that it uses."""

import ast

from conftest import ROOT

from thetatheta.pipeline.code import running_code

PACKAGE = ROOT / "src/thetatheta"
# They load modules by name. The first two lead to no stage's work, and `Code` knows of the third.
LOADERS = {"__init__.py", "pipeline/worker.py", "io/readers/formats.py"}


def test_every_import_that_pythons_own_parser_sees_is_followed():
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        if name.endswith("__init__.py"):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                assert not any(each.name.startswith("thetatheta") for each in node.names), name
            if not isinstance(node, ast.ImportFrom):
                continue
            names = [each.name for each in node.names]
            assert not node.level and ("import_module" not in names or name in LOADERS), name
            if node.module.startswith("thetatheta"):
                module = "/".join(node.module.split(".")[1:])
                is_file = (PACKAGE / f"{module}.py").exists()
                files = {f"{module}.py"} if is_file else {f"{module}/{each}.py" for each in names}
                assert files <= running_code()._uses(name), name


def test_every_template_belongs_to_a_stage():
    stages = [path.stem for path in PACKAGE.glob("stages/[a-z]*.py")]
    reached = set().union(*map(running_code().reached_by, stages))
    assert {f"plots/templates/{file.name}" for file in PACKAGE.glob("plots/templates/*")} <= reached
