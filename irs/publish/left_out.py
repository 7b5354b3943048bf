"""References to pages that lie in a book's folder but not in its table of contents. They become plain text.

Sphinx never reads such a page, so its labels are looked up in its source. A reference to something that no
page defines is left to Sphinx, which fails the build. A notebook whose code makes labels while it runs lists
how they start in its metadata, as in ``"irs": {"label_prefixes": ["claim-"]}``.
"""

import json
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.environment import BuildEnvironment
from sphinx.util import docname_join

from irs.publish import watched

Target = tuple[str, str]
"""The kind of something to which a page can refer, and its name."""
_DEFINITIONS = (
    ("label", r"(?m)^\((.+)\)= *$"),
    ("label", r"(?m)^ *:name: *(\S+)"),
    ("equation", r"(?m)\$\$ *\((\S+)\) *$"),
    ("equation", r"(?m)^ *:label: *(\S+)"),
    ("figure", r"""\bFigure\(\s*["'](\w+)["']"""),
    ("directive", r"(?m)^[`:]{3,}\{(bibliography)\}"),
)
_GLOSSARY = re.compile(r"(?ms)^([`:]{3,})\{glossary\}\n(.*?)^\1")


def targets(root: Path, pages: Collection[str]) -> dict[Target, str]:
    """What only pages other than ``pages`` define, each with the title of the page that does."""
    absent: dict[Target, str] = {}
    present: set[Target] = set()
    for path in (path for path in watched.below(root) if path.suffix in (".md", ".ipynb")):
        if (source := _source(path)) is None:
            continue
        text, prefixes = source
        page = path.relative_to(root).with_suffix("").as_posix()
        defined = [("page", page), *_defined(text), *(("prefix", prefix) for prefix in prefixes)]
        if page in pages:
            present.update(defined)
        else:
            heading = re.search(r"(?m)^# (.+)", text)
            absent |= dict.fromkeys(defined, heading[1].strip() if heading else path.stem)
    return {target: title for target, title in absent.items() if target not in present}


def _source(path: Path) -> tuple[str, list[str]] | None:
    """A page's text and label prefixes. None for a damaged notebook, and for a copy from ``irs run``."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        if path.suffix == ".md":
            return text, []
        notebook = json.loads(text)
        if "irs_given" in (metadata := notebook.get("metadata", {})):
            return None
        text = "\n".join("".join(cell["source"]) for cell in notebook["cells"])
        return text, list(metadata.get("irs", {}).get("label_prefixes", []))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _defined(text: str) -> Iterator[Target]:
    for kind, pattern in _DEFINITIONS:
        for name in re.findall(pattern, text):
            yield kind, name.lower()
            if kind == "figure":
                yield "label", f"fig-{name.lower()}"
    for _, entries in _GLOSSARY.findall(text):
        yield from (("term", term.strip().lower()) for term in re.findall(r"(?m)^[^\s:].*", entries))


def unlink(doctree: nodes.document, env: BuildEnvironment, absent: dict[Target, str]) -> None:
    """Replace each reference to one of the ``absent`` targets by its words, or by the title of its page."""
    for node in list(doctree.findall(pending_xref)):
        if node.get("refdomain") == "cite":
            if ("directive", "bibliography") in absent and (works := _cited(node["reftarget"], env)):
                node.replace_self(nodes.inline(text=works))
        elif title := next(filter(None, map(absent.get, _meanings(node, env.docname))), None):
            if node["reftype"] == "eq":
                node.replace_self(nodes.inline(text=f"an equation in “{title}”"))
            elif node["reftype"] == "numref":
                node.replace_self(nodes.inline(text=f"a figure in “{title}”"))
            elif node.get("refexplicit") or node["reftype"] == "term":
                node.replace_self(nodes.inline("", "", *node.children[0].children))
            else:
                node.replace_self(nodes.inline(text=f"“{title}”"))


def _meanings(node: pending_xref, page: str) -> list[Target]:
    """The targets for which a reference on this page may stand."""
    name = node["reftarget"]
    if node.get("refdomain") == "doc":  # MyST has found the file
        return [("page", name)]
    label, term, other = ("label", name.lower()), ("term", name.lower()), ("page", docname_join(page, name))
    equation = ("equation", name.lower())
    labels = [label, *(("prefix", name[:length]) for length in range(1, len(name)))]
    by_role = {"doc": [other], "eq": [equation], "term": [term], "ref": labels, "numref": [label, equation]}
    by_role["myst"] = by_role["any"] = [*labels, other, equation, term]
    return by_role.get(node["reftype"], [])


def _cited(keys: str, env: BuildEnvironment) -> str:
    """The authors and years of the cited works. It is empty if one of the keys is in no BibTeX file."""
    entries, works = env.domaindata["cite"]["bibdata"].data.entries, []
    for key in map(str.strip, keys.split(",")):
        if key not in entries:
            return ""
        authors = entries[key].persons.get("author", [])
        names = [" ".join(map(str, author.rich_last_names)) for author in authors] or [key]
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        works.append(f"{who} ({entries[key].fields.get('year', 'no year')})")
    return ", ".join(works)
