"""A notebook's saved figures on other pages: as cards for the page that lists them all, or one in full."""

import html
from pathlib import Path
from typing import Any

from irs.publish import chapter


def figures(executed: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By dataset, what a notebook says of each figure that it saved, and whether its page shows it."""
    found = {}
    for output in (output for cell in executed["cells"] for output in cell.get("outputs", [])):
        if (saved := output.get("metadata", {}).get("irs")) and not saved["is_table"]:
            found[saved["dataset"]] = saved | {"is_shown": "image/png" in output["data"]}
    return found


def cards(page: str, executed: dict[str, Any], home: str, keeps_its_link: bool = False) -> dict[str, str]:
    """By dataset, the Markdown of a thumbnail with its notebook and its command, for the page ``home``."""
    found, remark = {}, ", which keeps its own link" if keeps_its_link else ""
    for name, saved in figures(executed).items():
        picture = _address(saved, home)
        number = f"{{numref}}`fig-{html.escape(name)}`. " if saved["is_shown"] else ""
        found[name] = (
            ":::{div} irs-card\n"
            f'<p class="irs-thumbnail"><a href="{picture}">'
            f'<img src="{picture}" alt="{html.escape(saved["alt"])}" loading="lazy"></a></p>\n\n'
            f"{number}**{saved['title']}.** "
            f"From the notebook {{doc}}`{Path(page).name} </{page}>`{remark}.\n\n"
            f"<p>{chapter.command(saved, page, chapter.given_to(executed))}</p>\n"
            ":::"
        )
    return found


def in_full(page: str, executed: dict[str, Any], name: str, caption: str, home: str) -> str:
    """The Markdown of one saved figure with this caption, its downloads and its command, for ``home``."""
    saved = figures(executed)[name]
    alt = html.escape(saved["alt"])
    picture = f'<img class="irs-figure" src="{_address(saved, home)}" width="640" alt="{alt}">'
    sources = chapter.sources(saved, page, chapter.given_to(executed), home)
    return (
        f"<figure>{picture}<figcaption>\n\n**{saved['title']}.** {caption}\n\n</figcaption></figure>{sources}"
    )


def _address(saved: dict[str, Any], home: str) -> str:
    return f"{'../' * home.count('/')}data/{html.escape(saved['dataset'])}.png"
