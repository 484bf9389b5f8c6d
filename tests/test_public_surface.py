"""What is listed here is promised for good. It may grow, and nothing may leave it."""

import inspect

import symq

SIGNATURES = {
    "queue": "notation values service arrival named",
    "birth_death": "birth death capacity assume title",
    "ctmc": "moves states start variables rewards assume title",
    "dtmc": "moves states start variables rewards assume title",
    "load": "path",
    "law": "text values named",
    "process": "text values named",
    "Model.starting_from": "self start",
    "judge": "claim assume seconds",
    "moment": "transform order kind variable assume",
    "coefficient": "pgf n variable assume",
    "invert": "lst t cdf variable assume",
    "parse": "text",
    "latex": "expr assume",
    "Model.solve": "self quantity",
    "Model.solve_all": "self quantities",
    "Model.derive": "self quantities",
    "Model.subs": "self values named",
    "Result.subs": "self values value named",
    "Result.as_dict": "self",
    "Derivation": "title",
    "Derivation.section": "self title",
    "Derivation.text": "self prose",
    "Derivation.assume": "self conditions integers",
    "Derivation.define": "self equation reason",
    "Derivation.cite": "self equation theorem",
    "Derivation.step": "self claim reason assume by",
    "Derivation.answer": "self",
    "Derivation.latex": "self",
    "Derivation.save": "self path",
}


def test_names():
    classes = {"Model", "Result", "Step", "Judgement"}
    errors = {"SymqError", "InputError", "NoAnswerError", "WrongStepError"}
    assert set(symq.__all__) == {name.split(".")[0] for name in SIGNATURES} | classes | errors
    assert all(issubclass(getattr(symq, name), symq.SymqError) for name in errors)


def test_arguments():
    for path, names in SIGNATURES.items():
        target = symq
        for part in path.split("."):
            target = getattr(target, part)
        assert list(inspect.signature(target).parameters)[: len(names.split())] == names.split()


def test_attributes():
    model = symq.queue("M/M/1")
    derivation = model.derive("E[N]")
    for value, names in (
        (model, "parameters"),
        (model.solve("E[N]"), "quantity expr conditions integers value latex"),
        (derivation, "title steps counts"),
        (derivation.steps[0], "left relation right conditions reason status"),
        (symq.judge("1 = 1"), "verdict reason counterexample"),
        (symq.InputError("cause"), "message hint"),
    ):
        assert all(hasattr(value, name) for name in names.split())
