"""Released names, signatures and programs keep working. Run this file to record new names.

The lists in released/ are never written again, so recording cannot hide a name that has gone.
"""

import ast
import dataclasses
import inspect
import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import cardiofeat as cf

SNAPSHOT = Path(__file__).with_name("public_names.txt")
RELEASED = Path(__file__).with_name("released")


def signature(function):
    """Without annotations, whose spelling depends on the versions of Python and NumPy."""
    empty, found = inspect.Parameter.empty, inspect.signature(function)
    public = (one for name, one in found.parameters.items() if not name.startswith("_"))
    parameters = [one.replace(annotation=empty) for one in public]
    return str(found.replace(parameters=parameters, return_annotation=empty))


def members(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    own = [base for base in cls.__mro__ if base.__module__.startswith("cardiofeat")]
    names = {*fields, *(name for base in own for name in vars(base))}
    # scikit-learn adds set_fit_request and its like to each subclass.
    return sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))


def describe(path, thing):
    if inspect.ismodule(thing):
        for name in sorted(thing.__all__):
            yield from describe(f"{path}.{name}", getattr(thing, name))
    elif inspect.isclass(thing):
        yield path + ("" if issubclass(thing, Exception) else signature(thing))
        for name in members(thing):
            member = getattr(thing, name, None)
            yield f"{path}.{name}{signature(member) if callable(member) else ''}"
    else:
        yield path + (signature(thing) if callable(thing) else "")


def public_names():
    import cardiofeat.cli

    return [*describe("cf", cf), *describe("cf.cli", cardiofeat.cli)]


def test_the_public_names_are_those_of_the_snapshot():
    assert public_names() == SNAPSHOT.read_text(encoding="utf-8").splitlines()


def parameters(line):
    """The positional names in order, and each name with its default or None."""
    if "(" not in line:
        return [], {}
    text = re.sub(r"<[^>]*>", "...", line[line.index("(") :])
    found = ast.parse(f"def f{text}: ...").body[0].args
    positional = [argument.arg for argument in found.args]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = positional + [argument.arg for argument in found.kwonlyargs]
    return positional, dict(zip(names, [one and ast.unparse(one) for one in defaults], strict=True))


def breaks(released, current):
    """Say how each released line has changed so that a call to it could fail."""
    today = {line.partition("(")[0]: line for line in current}
    for line in released:
        name = line.partition("(")[0]
        if name not in today:
            yield f"{name} has gone"
            continue
        (old_order, old), (new_order, new) = parameters(line), parameters(today[name])
        if new_order[: len(old_order)] != old_order:
            yield f"{name} has other positional parameters"
        for parameter, default in old.items():
            if parameter not in new or default not in (None, new[parameter]):
                yield f"{name} has lost {parameter} or its default"
        for parameter in new.keys() - old.keys():
            if new[parameter] is None:
                yield f"{name} now requires {parameter}"


@pytest.mark.parametrize(
    "release", sorted(RELEASED.glob("names-*.txt")), ids=lambda path: path.stem
)
def test_every_released_name_and_parameter_is_still_there(release):
    assert list(breaks(release.read_text(encoding="utf-8").splitlines(), public_names())) == []


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        ("cf.f(a, b=1, *, c=2, d=3)", False),
        ("cf.f(a=0, b=1, c=2)", False),
        ("cf.g(a, b=1, *, c=2)", True),
        ("cf.f(a, b=1)", True),
        ("cf.f(a, *, b=1, c=2)", True),
        ("cf.f(a, b=5, *, c=2)", True),
        ("cf.f(a, b=1, *, c=2, d)", True),
    ],
)
def test_the_check_tells_a_break_from_an_addition(today, is_break):
    assert bool(list(breaks(["cf.f(a, b=1, *, c=2)"], [today]))) == is_break


@pytest.mark.parametrize(
    "program", sorted(RELEASED.glob("program_*.py")), ids=lambda path: path.stem
)
def test_a_program_written_against_a_release_still_runs(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(program), run_name="__main__")["finished"]


def test_values_that_0_1_0_pickled_still_open():
    analysis = pickle.loads((RELEASED / "analysis-0.1.0.pickle").read_bytes())
    assert analysis.features == cf.hrv.features(analysis.nn, include=analysis.features)
    assert np.array_equal(analysis.beats.to_rr().intervals, analysis.rr.intervals)
    assert "ECG at 100 Hz" in str(analysis)
    assert len(cf.remove_ectopic(analysis.rr)) == len(analysis.nn)


def public_functions(module):
    for name in module.__all__:
        thing = getattr(module, name)
        if inspect.ismodule(thing):
            yield from public_functions(thing)
        elif inspect.isclass(thing):
            yield from filter(callable, (getattr(thing, one, None) for one in members(thing)))
        elif callable(thing):
            yield thing


def test_every_public_function_documents_its_parameters_and_its_result():
    lacking = set()
    for function in public_functions(cf):
        found, text = inspect.signature(function), inspect.getdoc(function) or ""
        if found.parameters.keys() - {"self"} and "Parameters\n---" not in text:
            lacking.add(f"{function.__qualname__}: Parameters")
        if found.return_annotation not in (None, "None") and "Returns\n---" not in text:
            lacking.add(f"{function.__qualname__}: Returns")
    assert sorted(lacking) == []


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(public_names()) + "\n", encoding="utf-8")
