"""Every public class documents and types each parameter, and has an example that runs."""

import doctest
import inspect
import sys

import pytest

import bar_sim
from bar_sim import penalties, scenarios
from bar_sim._util.docstrings import entries, sections

PUBLIC = {
    name: getattr(package, name)
    for package in (bar_sim, penalties, scenarios)
    for name in package.__all__
}
CLASSES = [
    name
    for name, thing in PUBLIC.items()
    if isinstance(thing, type) and not issubclass(thing, Exception)
]
WITH_EXAMPLES = [*CLASSES, "bootstrap", "split_sample", "save_fit", "run_study"]


@pytest.mark.parametrize("name", [name for name in CLASSES if name != "FittedModel"])
def test_each_parameter_has_a_type_and_a_description(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    documented = entries(sections(PUBLIC[name].__doc__).get("Parameters", ""))
    assert list(documented) == list(parameters)
    for key, entry in documented.items():
        assert entry.startswith(f"{key} : ") and "\n    " in entry
        annotation = parameters[key].annotation
        assert annotation is not inspect.Parameter.empty
        assert key == "y" or "Any" not in (annotation, getattr(annotation, "__name__", ""))


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_gives_what_it_shows(name, in_empty_folder):
    thing = PUBLIC[name]
    imported = {"__name__": "example", name: thing, "load_fit": bar_sim.load_fit}
    example = doctest.DocTestParser().get_doctest(thing.__doc__, imported, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example, out=sys.stdout.write)
    assert tried and not failed


def test_the_attributes_that_are_documented_exist(aft):
    fit = bar_sim.CoxPH().fit(*aft)
    documented = entries(sections(bar_sim.CoxPH.__doc__)["Attributes"])
    assert {"coef_", "coef_se_", "robust_"} <= documented.keys() <= set(dir(fit))
