"""The catalogue: each file in ``derivations/`` has a ``TITLE`` and a function ``derive``."""

import importlib
import pkgutil
from types import ModuleType

PACKAGE = "symq.derivations"


def names() -> list[str]:
    folders = importlib.import_module(PACKAGE).__path__
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(folders))


def entry(name: str) -> ModuleType:
    return importlib.import_module(f"{PACKAGE}.{name.replace('-', '_')}")
