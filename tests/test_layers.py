import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {"models": set(), "moo": set(), "problems": {"models", "moo"}, "runs": {"models", "moo", "problems"}}


def imports(layer):
    for path in (ROOT / layer).rglob("*.py"):
        package = ["sunfront", *path.relative_to(ROOT).parts[:-1]]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                start = package[: len(package) + 1 - node.level] if node.level else []
                yield from ([*start, *filter(None, (node.module or "").split(".")), each.name] for each in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    used = {parts[1] for parts in imports(layer) if parts[0] == "sunfront"}
    assert used - {layer} == MAY_IMPORT[layer]


def test_models_know_no_files_optimiser_or_cluster():
    assert not {parts[0] for parts in imports("models")} & {"pymoo", "dask", "distributed", "pathlib", "os"}


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "sunfront.runs.cli", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--workers" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "pymoo", "matplotlib"}
