"""The built site as one PDF: its articles are joined in one page, which Chromium prints."""

import os
import posixpath
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from bs4 import BeautifulSoup, Tag

from irs.publish.runner import BuildError

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-pdf-header-footer --generate-pdf-document-outline "
    "--virtual-time-budget=300000"
)
LEFT_OUT = (
    ".headerlink, .irs-downloads, .irs-notebook, .irs-live, .toctree-wrapper, .tag_hide-input details, "
    ".sd-octicon, .irs-thumbnail, .irs-gallery .irs-command"
)


def installed() -> list[str]:
    """The browsers to try: IRS_BROWSER, or else those of the usual names that are on PATH."""
    names = [os.environ["IRS_BROWSER"]] if os.environ.get("IRS_BROWSER") else BROWSERS
    return list(filter(None, map(shutil.which, names)))


def browser() -> str:
    """The first browser that starts. On Ubuntu 24.04, an unpackaged one gets no sandbox, and stops."""
    failures = []
    for program in installed():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
            try:
                done = _start(program, Path(profile), "--dump-dom", "about:blank", timeout=120)
            except (OSError, subprocess.TimeoutExpired) as error:
                failures.append(f"{program} does not start: {error}")
                continue
        if not done.returncode:
            return program
        failures.append(f"{program} does not start: {done.stderr.strip()[:300]}")
    need = "The PDF needs Chromium, Chrome or Edge. Put it on PATH, or give its path as IRS_BROWSER."
    raise BuildError("\n".join([need, *failures]))


def _start(
    program: str, profile: Path, *arguments: str, timeout: float | None = None
) -> "subprocess.CompletedProcess[str]":
    """The sandbox stays on, except for root, for whom Chromium will not start with it."""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    words = [program, *FLAGS.split(), *as_root, f"--user-data-dir={profile}", *arguments]
    return subprocess.run(words, capture_output=True, text=True, errors="replace", timeout=timeout)


def render(site: Path, pages: Sequence[str], program: str) -> bytes:
    """Print these pages of a site. Derivations and solutions are unfolded, and plotting code is left out."""
    # A browser from a snap cannot see the system's temporary folder, so this one is beside the site.
    with tempfile.TemporaryDirectory(dir=site.resolve().parent, ignore_cleanup_errors=True) as scratch:
        source, target = Path(scratch, "book.html"), Path(scratch, "book.pdf")
        source.write_text(join(site, pages), encoding="utf-8")
        done = _start(program, Path(scratch, "profile"), f"--print-to-pdf={target}", source.as_uri())
        if not target.is_file():
            raise BuildError(f"{program} did not print the book.\n{done.stderr.strip()}")
        return target.read_bytes()


def join(site: Path, pages: Sequence[str]) -> str:
    """One HTML page with a table of contents, whose links stay inside it."""
    base = site.resolve().as_uri()
    soups = {page: BeautifulSoup((site / f"{page}.html").read_bytes(), "html.parser") for page in pages}
    scripts = {}
    for page, soup in soups.items():
        for script in soup.select("head script"):
            if "mathjax" in str(script).lower():
                if script.has_attr("src"):
                    script["src"] = f"{base}/{_resolve(page, str(script['src']))}"
                scripts[script.has_attr("src")] = str(script)
    articles = [_article(soup.select("article")[0], page, pages, base) for page, soup in soups.items()]
    titles = [article.select("h1")[0].get_text() for article in articles]
    entries = "".join(
        f'<li><a href="#{page}">{title}</a></li>' for page, title in zip(pages, titles, strict=True)
    )
    sheets = "".join(
        f'<link rel="stylesheet" href="{base}/_static/{name}.css">' for name in ("pygments", "irs", "print")
    )
    head = f'<meta charset="utf-8"><title>{titles[0]}</title>{sheets}{"".join(scripts.values())}'
    body = f"{articles[0]}<nav><h1>Contents</h1><ul>{entries}</ul></nav>{''.join(map(str, articles[1:]))}"
    return f'<!doctype html><html lang="en" data-theme="light"><head>{head}</head><body>{body}</body></html>'


def _article(article: Tag, page: str, pages: Sequence[str], base: str) -> Tag:
    for node in article.select(LEFT_OUT):
        node.extract()
    for node in article.select(".cell:not(:has(*))"):  # or a heading could end a page
        node.extract()
    for node in article.select("details"):
        node["open"] = ""
    for node in article.select("[id]"):
        node["id"] = f"{page}-{node['id']}"
    for node in article.select("img"):
        if not urlsplit(str(node["src"])).scheme:
            node["src"] = f"{base}/{_resolve(page, str(node['src']))}"
    for node in article.select("a[href]"):
        if not (link := urlsplit(str(node["href"]))).scheme:
            target = _resolve(page, link.path).removesuffix(".html") if link.path else page
            if target in pages:
                node["href"] = f"#{target}" + (f"-{link.fragment}" if link.fragment else "")
            else:
                del node["href"]
    article["id"] = page
    return article


def _resolve(page: str, relative: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), relative))
