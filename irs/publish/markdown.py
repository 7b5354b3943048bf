"""What Jupyter's Markdown shows and the site's would not: LaTeX environments, and pictures."""

import base64
import html
import mimetypes
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from docutils import nodes

from irs.report import files

_ENVIRONMENT = re.compile(
    r"""
    (?P<head>^[ >]*(?P<fence>`{3,}(?![^\n]*`)|~{3,}|:{3,})(?P<kind>[^\n]*))
    (?P<body>.*?)(?P<foot>^[ >]*(?P=fence))
    | (?P<ticks>`+)(?:(?!\n\n).)+?(?P=ticks)
    | \$\$.+?\$\$
    | \$(?:(?!\n\n)[^$])+\$
    | (?P<environment>\\begin\{(?P<name>[a-zA-Z]+\*?)\}.*?\\end\{(?P=name)\})
    | \\.
    """,
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)
"""A LaTeX environment, or else something in which it is not bare: a fence, code, a formula or an escape."""
_PROSE_FENCE = re.compile(r" *\{(?!math|code|sourcecode|raw|eval-rst)")
_INLINE = "<span></span>"
"""Stands before $$, which at the start of a line would take in the text after the formula."""
_OUTERMOST = re.compile(r"\s*\\begin\{(equation|align|alignat|flalign|gather|multline|eqnarray)\*?\}")
_SOURCE = re.compile(r"""(<(?:img|video|audio|source)\b[^>]*?\ssrc\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)""", re.I)


def with_dollars(text: str) -> str:
    """Markdown in which each bare LaTeX environment stands between ``$$``.

    MyST's extension ``amsmath`` knows only some environments, and only on lines of their own. It also breaks
    one that stands between ``$$`` right below a sentence.
    """

    def displayed(match: re.Match[str]) -> str:
        if _PROSE_FENCE.match(match["kind"] or ""):
            return match["head"] + with_dollars(match["body"]) + match["foot"]
        if not match["environment"]:
            return match[0]
        # Markdown would end the formula at an empty line, or at one that starts like a list or a heading.
        formula = re.sub(r"(?m)(?<!\\)%.*", "", match[0])
        formula = re.sub(r"\n\s*(?=[-+*=\n])", " ", formula)
        return f"{_INLINE}$${formula}$$"

    return _ENVIRONMENT.sub(displayed, text)


def unwrap_environments(doctree: nodes.document) -> None:
    """Leave a LaTeX environment as it was typed, where it is code or where LaTeX allows nothing around it."""
    for code in doctree.findall(nodes.literal_block):  # only the parser can tell indented code from a list
        if _INLINE in code.astext():
            code.rawsource = re.sub(rf"(?s){_INLINE}\$\$(.*?)\$\$", r"\1", code.astext())
            code[:] = [nodes.Text(code.rawsource)]
    for formula in doctree.findall(nodes.math_block):
        if _OUTERMOST.match(formula.astext()) and not formula.get("label"):
            formula["nowrap"] = True  # or Sphinx puts the environment split around it


def pasted_pictures(cell: dict[str, Any]) -> dict[str, str]:
    """Give the pictures pasted in a cell addresses that no other cell has. Returns their data by address."""
    pictures = {}
    for name, forms in cell.pop("attachments", {}).items():
        kind, content = next(iter(forms.items()))
        data = f"data:{kind};base64,{''.join(''.join(content).split())}"
        pictures[address := f"attachment:{files.digest(data.encode())}"] = data
        spelt = "|".join(map(re.escape, (name, quote(name), name.replace(" ", "%20"))))
        cell["source"] = re.sub(rf"""attachment:({spelt})(?=[\s)"'>]|$)""", address, cell["source"])
    return pictures


def embed_pictures(
    doctree: nodes.document, folder: Path, pasted: Mapping[str, str], built: Collection[Path]
) -> list[Path]:
    """Put into a page its pasted pictures, and the files that its HTML shows. Returns those files.

    Sphinx copies only the pictures that Markdown names. MyST's extension ``html_image`` overlooks one inside
    another tag, such as ``<center>``. The paths in ``built`` mean the figures of this build, and never older
    files of the same name.
    """
    embedded = []

    def with_data(match: re.Match[str]) -> str:
        address = html.unescape(match[2].strip("\"'"))
        path, (kind, _) = folder / unquote(address), mimetypes.guess_type(address)
        if address in pasted:
            return f'{match[1]}"{pasted[address]}"'
        if ":" in address or not os.path.isfile(path) or Path(os.path.normpath(path)) in built:
            return match[0]
        embedded.append(path)
        return f'{match[1]}"data:{kind or ""};base64,{base64.b64encode(path.read_bytes()).decode()}"'

    for image in doctree.findall(nodes.image):
        image["uri"] = pasted.get(image["uri"], image["uri"])
    for raw in doctree.findall(nodes.raw):
        raw[:] = [nodes.Text(_SOURCE.sub(with_data, raw.astext()))]
    return embedded
