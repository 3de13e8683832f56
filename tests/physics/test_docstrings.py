"""Every public name in physics/ has a docstring, and every formula its range and source."""

import ast
import re
from pathlib import Path

import pytest

import boilermon.physics

ROOT = Path(boilermon.physics.__file__).parent
MODULES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.rglob("*.py"))
# Functions with arithmetic that is only a definition, a conversion or bookkeeping.
NOT_FORMULAS = {
    "floor_divide",
    "interpolate_and_extrapolate",
    "Duty.scale",
    "PropertyTable.at",
    "Steel.creep_basis",
    "GasTransport.kinematic_m2_s",
}


def public_definitions(tree):
    """Yield the qualified name, the node and the docstring of the enclosing class."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_"):
            yield node.name, node, ""
            for method in node.body if isinstance(node, ast.ClassDef) else ():
                if isinstance(method, ast.FunctionDef) and not method.name.startswith("_"):
                    yield f"{node.name}.{method.name}", method, ast.get_docstring(node) or ""


def is_formula(node):
    """A function counts as a formula if it multiplies, divides or raises to a power."""
    operators = ast.Mult | ast.Div | ast.Pow | ast.MatMult
    return isinstance(node, ast.FunctionDef) and any(
        isinstance(child, operators) for child in ast.walk(node)
    )


def section(docstring, heading):
    found = re.search(rf"^{heading}\n-+\n(.+?)(?=\n\n|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def documented_names(docstring):
    entries = section(docstring, "Parameters") + "\n" + section(docstring, "Attributes")
    names = re.findall(r"^(\w[\w, ]*) : ", entries, re.MULTILINE)
    return {name for group in names for name in group.split(", ")}


def declared_names(node):
    """Return a function's parameters, or a class's fields and constructor parameters."""
    if isinstance(node, ast.FunctionDef):
        return {arg.arg for arg in (*node.args.args, *node.args.kwonlyargs)} - {"self", "cls"}
    names = {child.target.id for child in node.body if isinstance(child, ast.AnnAssign)}
    constructors = (child for child in node.body if getattr(child, "name", "") == "__init__")
    return names.union(*map(declared_names, constructors))


def find_faults(source):
    tree = ast.parse(source)
    faults = [] if ast.get_docstring(tree) else ["the module has no docstring"]
    for name, node, class_docstring in public_definitions(tree):
        if not (docstring := ast.get_docstring(node)):
            faults.append(f"{name} has no docstring")
            continue
        documented = documented_names(docstring)
        if documented and (mismatched := documented ^ declared_names(node)):
            faults.append(f"{name} and its docstring differ in {', '.join(sorted(mismatched))}")
        if is_formula(node) and name not in NOT_FORMULAS:
            if not section(docstring, "References") + section(class_docstring, "References"):
                faults.append(f"{name} has no References")
            if "\nRange: " not in docstring + class_docstring:
                faults.append(f"{name} has no Range")
    return faults


@pytest.mark.parametrize("module", MODULES)
def test_public_physics_is_documented(module):
    assert find_faults((ROOT / module).read_text("utf-8")) == []


def test_missing_and_stale_documentation_is_found():
    source = '''
class Tube:
    """A tube."""

    def wall_m(self):
        return self.outer_m - self.inner_m

def stress_pa(gauge_pa, ratio):
    """Return the stress.

    Parameters
    ----------
    pressure_pa, ratio : Pressure [Pa] and radius over wall [-].
    """
    return gauge_pa * ratio
'''
    assert find_faults(source) == [
        "the module has no docstring",
        "Tube.wall_m has no docstring",
        "stress_pa and its docstring differ in gauge_pa, pressure_pa",
        "stress_pa has no References",
        "stress_pa has no Range",
    ]
