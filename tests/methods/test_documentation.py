"""Everything public in runoff.methods documents its arguments, result and source, and its examples run."""

import doctest
import importlib
import inspect
import pkgutil
import re
from functools import cached_property

import pytest

import runoff.methods
from runoff.methods.arrays import Floats

MODULES = [
    importlib.import_module(f"runoff.methods.{module.name}")
    for module in pkgutil.iter_modules(runoff.methods.__path__)
]
HEADING = re.compile(r"^(Args|Attributes|Returns|Yields|Example|Source):\n", re.MULTILINE)
# An entry has one name, or several that share a description. Its later lines are indented further.
ENTRY = re.compile(r"^    (\w+(?:, \w+)*): (.+(?:\n        .+)*)", re.MULTILINE)
SHAPE = re.compile(r"`\[.+?\]`")


def public_members(cls):
    """Yield the name and function of each public method and property."""
    for name, member in vars(cls).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property):
            yield name, member.fget
        elif isinstance(member, cached_property):
            yield name, member.func
        elif isinstance(member, classmethod | staticmethod):
            yield name, member.__func__
        elif inspect.isfunction(member):
            yield name, member


def public_definitions():
    """Return every public function, class, method and property, by its dotted name."""
    definitions = {}
    for module in MODULES:
        for name, definition in vars(module).items():
            if name.startswith("_") or getattr(definition, "__module__", None) != module.__name__:
                continue
            definitions[f"{module.__name__}.{name}"] = definition
            if inspect.isclass(definition):
                for member_name, function in public_members(definition):
                    definitions[f"{module.__name__}.{name}.{member_name}"] = function
    return definitions


def examples():
    finder = doctest.DocTestFinder()
    docstrings = []
    for module in MODULES:
        docstrings += finder.find(module)
    return [docstring for docstring in docstrings if docstring.examples]


DEFINITIONS = public_definitions()
EXAMPLES = examples()


def is_array(annotation):
    return "ndarray" in str(annotation).lower()


def omissions(definition):
    """List what the docstring of a function or class fails to say."""
    summary, *headings_and_texts = HEADING.split(inspect.cleandoc(definition.__doc__ or ""))
    sections = dict(zip(headings_and_texts[::2], headings_and_texts[1::2], strict=True))
    signature = inspect.signature(definition)
    parameters = [name for name in signature.parameters if name not in ("self", "cls")]
    is_class = inspect.isclass(definition)

    descriptions = {}
    for names, description in ENTRY.findall(sections.get("Attributes" if is_class else "Args", "")):
        descriptions |= dict.fromkeys(names.split(", "), description)

    problems = []
    if not summary.strip():
        problems.append("no summary")
    if list(descriptions) != parameters:
        problems.append(f"describes {list(descriptions)}, but takes {parameters}")
    # A class may give one shape for all its fields, in its summary.
    has_shared_shape = is_class and SHAPE.search(summary)
    for name in parameters:
        has_shape = has_shared_shape or SHAPE.search(descriptions.get(name, ""))
        if is_array(signature.parameters[name].annotation) and not has_shape:
            problems.append(f"no shape for {name}")
    if not is_class:
        result = sections.get("Returns") or sections.get("Yields")
        if not result:
            problems.append("no result")
        elif is_array(signature.return_annotation) and not SHAPE.search(result):
            problems.append("no shape for the result")
    if not sections.get("Source"):
        problems.append("no source")
    return problems


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_gives_what_it_says(example):
    report = []
    results = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert results.attempted > 0 and results.failed == 0, "".join(report)


def test_the_examples_and_definitions_are_found():
    assert len(EXAMPLES) >= 40
    assert len(DEFINITIONS) >= 150
    for name in ("mack.variances", "mack.Tail", "backlogs.Usual.of", "state_ratios.States.age"):
        assert f"runoff.methods.{name}" in DEFINITIONS


def test_every_public_definition_gives_its_arguments_result_and_source():
    problems = {name: omissions(definition) for name, definition in DEFINITIONS.items()}
    assert {name: problems[name] for name in problems if problems[name]} == {}


def test_an_incomplete_docstring_is_caught():
    def discounted(cash: Floats, rate: float) -> Floats:
        """Discount cash flows.

        Args:
            cash: The cash flows.

        Returns:
            Their present values.
        """

    def undocumented() -> float:
        pass

    assert omissions(discounted) == [
        "describes ['cash'], but takes ['cash', 'rate']",
        "no shape for cash",
        "no shape for the result",
        "no source",
    ]
    assert omissions(undocumented) == ["no summary", "no result", "no source"]
