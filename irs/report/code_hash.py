"""The hash by which a dataset names the code that made it. It is the same on every version of Python."""

import ast
import functools
import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from irs.report import cells, declared, stock

_UNPORTABLE = ("kind", "ctx", "type_comment")


def running(sources: Iterable[str], spell: Callable[[str], str]) -> list[str]:
    """The hash of the code so far, after each cell. A cell that is run again counts once."""
    digest, found = hashlib.sha256(), []
    for code in dict.fromkeys(filter(None, map(spell, sources))):
        digest.update(code.encode() + b"\0")
        found.append(digest.hexdigest()[:16])
    return found or [digest.hexdigest()[:16]]


def hashes(sources: Iterable[str]) -> list[str]:
    """Those of these cells, apart from their comments, their layout and the values of their parameters."""
    return running(sources, _spelt)


def attributes(notebook: str, history: Sequence[str]) -> dict[str, Any]:
    """The attributes that identify the cells that have run, and say whether they are the book's own."""
    ran = hashes(history)[-1]
    return {"code_hash": ran, "code_edited": int(ran not in hashes(stock.chapter(notebook)))}


@functools.lru_cache(maxsize=512)  # every save spells all cells so far
def _spelt(source: str) -> str:
    if declared.is_injected(source):
        return ""
    parameters = declared.declarations(source) if declared.is_parameters_cell(source) else {}
    nodes = [node for node in cells.statements(source) if cells.target(node) not in parameters]
    return "\n".join(_tree(node) for node in nodes if not _installs(node))


def _installs(statement: ast.stmt) -> bool:
    """Whether it is a line such as ``%pip install`` or ``!pip install``, which Colab needs."""
    match statement:
        case ast.Expr(
            ast.Call(ast.Attribute(attr="run_line_magic" | "system"), [ast.Constant(str(line)), *_])
        ):
            return line.split()[:1] in (["pip"], ["pip3"], ["conda"])
    return False


def _tree(node: object) -> str:
    """A syntax tree as text. Unlike ``ast.dump``, it leaves out the empty parts in which Pythons differ."""
    if isinstance(node, ast.JoinedStr):
        parts = [part for part in node.values if getattr(part, "value", None) != ""]
        return f"JoinedStr({_tree(parts)})"
    if isinstance(node, ast.AST):
        fields = [(name, part) for name, part in ast.iter_fields(node) if name not in _UNPORTABLE]
        filled = (f"{name}={_tree(part)}" for name, part in sorted(fields) if part not in (None, []))
        return f"{type(node).__name__}({','.join(filled)})"
    return f"[{','.join(map(_tree, node))}]" if isinstance(node, list) else ascii(node)
