"""Modules that an earlier release had elsewhere. Its notebooks import them, and pickles name them."""

import importlib
import sys
from importlib import abc, machinery
from types import ModuleType

MOVED = {
    "irs.model.channel_file": "irs.inputs.channels.channel_file",
    "irs.model.errors": "irs.inputs.errors",
    "irs.model.outline": "irs.model.polygon",
    "irs.model.parameters": "irs.inputs.parameters",
    "irs.model.rules": "irs.inputs.rules",
    "irs.model.text": "irs.inputs.text",
    "irs.model.values": "irs.inputs.values",
    "irs.estimators.execution": "irs.estimators.parallel.pool",
    "irs.report.measure": "irs._compat.measure",
}
for _package, _names in {
    "results": "derived ends joining plotting",
    "questions": "design formulas metrics search simulation sweep tail",
    "paid": "advice comparison tuned",
}.items():
    MOVED |= {f"irs.{name}": f"irs.{_package}.{name}" for name in _names.split()}
RENAMED = {"irs.model.outline": {"Outline": "Polygon"}}


class _Finder(abc.MetaPathFinder, abc.Loader):
    """Fills a module of the old name with what the new one holds, once somebody asks for it."""

    def find_spec(self, name: str, *_: object, **__: object) -> machinery.ModuleSpec | None:
        return machinery.ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        members = vars(importlib.import_module(MOVED[module.__name__]))
        vars(module).update({name: member for name, member in members.items() if not name.startswith("__")})
        for old, new in RENAMED.get(module.__name__, {}).items():
            setattr(module, old, members[new])


def install() -> None:
    """Let Python find them."""
    sys.meta_path.append(_Finder())
