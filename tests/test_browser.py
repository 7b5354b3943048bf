"""The built book in Chromium."""

import contextlib
import functools
import html
import http.server
import json
import os
import re
import shlex
import threading
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import between_points
import calculator
import numpy as np
import pytest
import xarray as xr
import yaml
from playwright.sync_api import expect, sync_playwright

import irs
from irs.publish import pdf, project
from irs.report import atlas, open_dataset

FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # no request leaves the machine
]
DESKTOP = {"width": 1400, "height": 900}
PHONE = {"width": 375, "height": 740}
TOC = yaml.safe_load((project.shipped() / "_toc.yml").read_text())
APPROXIMATE = ("approximate", "independent", "clt", "gumbel", "asymptotic", "printed", "series")
PATIENCE_MS = 120_000  # on a busy machine, a page can take many seconds to load
ENDS = "all => all.map(l => ['x1', 'y1', 'x2', 'y2'].map(name => +l.getAttribute(name)))"
PAGES = [TOC["root"], *(chapter["file"] for part in TOC["parts"] for chapter in part["chapters"])]

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("browser"),
    pytest.mark.skipif(
        not pdf.installed() and not os.environ.get("IRS_REQUIRE_BROWSER"),
        reason="there is no browser on PATH",
    ),
]


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(built):
    return built / "html"


@pytest.fixture(scope="module")
def address(site):
    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=site)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def launch(address, tmp_path_factory):
    """Start a browser with a new profile on disk, without which it keeps no compiled scripts."""
    expect.set_options(timeout=PATIENCE_MS)
    options = {"executable_path": pdf.browser(), "args": FLAGS, "base_url": address, "viewport": DESKTOP}
    with sync_playwright() as playwright:
        yield lambda: playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"), **options
        )


@pytest.fixture(scope="module")
def shared_context(launch):
    """One browser for all tests, so that it loads the site's scripts only once."""
    with launch() as context:
        yield context


@contextlib.contextmanager
def watched_page(context, address):
    """A page that fails its test on any script error, failed load or outside request."""
    faults = []

    def note_if_outside(request):
        if not request.url.startswith((address, "file:", "data:", "blob:")):
            faults.append(f"outside request: {request.url}")

    with context.new_page() as page:
        stored = {"origin": address, "storageTypes": "local_storage"}  # by the page of an earlier test
        context.new_cdp_session(page).send("Storage.clearDataForOrigin", stored)
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", note_if_outside)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on(
            "console",
            lambda message: message.type == "error" and faults.append((message.text, message.location)),
        )
        page.on("response", lambda response: response.status >= 400 and faults.append(response.url))
        yield page
    assert not faults


@pytest.fixture
def page(shared_context, address):
    with watched_page(shared_context, address) as page:
        yield page


@pytest.fixture
def paused_page(launch, address):
    """A page whose clock stands still. It has a browser of its own, since all pages share one clock."""
    with launch() as context, watched_page(context, address) as page:
        page.clock.pause_at(0)
        yield page


def test_a_request_for_another_address_would_be_noticed(shared_context, address):
    other_name = address.replace("127.0.0.1", "localhost")
    with (
        pytest.raises(AssertionError, match="outside request"),
        watched_page(shared_context, address) as page,
    ):
        page.goto("book/glossary.html")
        page.evaluate("url => fetch(url).catch(() => null)", f"{other_name}/index.html")


def typeset(page):
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole(name, page, site, address):
    page.goto(f"{name}.html")
    typeset(page)
    expect(page.locator("article .math:not(:has(mjx-container)), mjx-merror")).to_have_count(0)
    expect(
        page.locator(".output.traceback, .output:has-text(' trials/s'), .output:has-text('evaluations/s')")
    ).to_have_count(0)
    prose = page.locator("article p, article td, article th").all_inner_texts()
    assert not [text for text in prose if "$" in text or "\\" in text]
    load = "all => Promise.all(all.map(i => (i.loading = 'eager') && i.decode()))"
    page.locator("article img[loading=lazy]").evaluate_all(load)
    images = page.locator("article img").evaluate_all("all => all.map(i => [i.naturalWidth, i.alt])")
    assert all(width > 0 and " " in alt for width, alt in images)

    for link in set(page.locator("a[href]").evaluate_all("all => all.map(a => a.href)")):
        if link.startswith(address):
            parts = urlsplit(link)
            target = site / unquote(parts.path[1:])
            assert target.is_file(), link
            assert not parts.fragment or f'id="{unquote(parts.fragment)}"' in target.read_text("utf-8"), link

    of_code_in_view = ".tag_solution img, .cell:not([class*=tag_]) img"
    loose = f"article .cell_output img:not(figure:has(.caption-number) img, {of_code_in_view})"
    expect(page.locator(loose)).to_have_count(0)

    page.set_viewport_size(PHONE)
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
    cut_off = "all => all.filter(m => m.scrollWidth > m.clientWidth + 1).map(m => m.textContent)"
    assert not page.locator("article div.math, article div.math > mjx-container").evaluate_all(cut_off)


@pytest.mark.parametrize("name", ["agreement", "reproduction"])
def test_a_phone_shows_every_column_of_the_checks(name, page):
    page.set_viewport_size(PHONE)
    page.goto(f"notebooks/{name}.html")
    edges = page.locator(".irs-verdicts td").evaluate_all(
        "all => all.map(td => td.getBoundingClientRect().right)"
    )
    assert max(edges) <= PHONE["width"]


def test_the_site_opens_from_disk(page, site):
    page.goto((site / "index.html").as_uri())
    expect(page.locator("article mjx-container").first).to_be_visible()


def test_search_finds_outage(page):
    page.goto("search.html?q=outage")
    expect(page.locator("#search-results a", has_text="Transmit diversity").first).to_be_visible()


@pytest.mark.parametrize("word", ["outage", "RRC", "rate"])
def test_search_puts_the_chapters_before_the_api(word, page):
    page.goto(f"search.html?q={word}")
    expect(page.locator("#search-results")).to_contain_text("Search finished")
    links = page.locator("#search-results li > a").evaluate_all("all => all.map(a => a.href)")
    is_api = ["api.html" in link for link in links]
    assert is_api == sorted(is_api) and len(set(is_api)) == 2


def test_an_approximation_says_so_in_its_name(site):
    names = set()
    for path in (site / "data").glob("*.nc"):
        for name, values in open_dataset(path).items():
            if values.attrs.get("method") in APPROXIMATE and values.attrs.get("exact") == 0:
                names.add(f"{path.stem}.{name}")
    assert "fig7.obf_approximate" in names
    telling = r"\..*(approximat|theorem|lemma|clt|gumbel|asymptot|printed)"
    assert [name for name in names if not re.search(telling, name)] == []


def test_each_line_of_downloads_has_its_figure(page):
    page.goto("notebooks/comparison.html")
    assert page.locator(".irs-downloads").count() == page.locator("article figure").count()


def test_a_class_on_a_page_can_be_pasted_at_the_plain_prompt(page, prompt):
    page.goto("notebooks/own_scheme.html")
    copied = page.locator(".cell_input pre", has_text="class SignFlips").inner_text()
    assert "SignFlips(groups=4, pilots=2)" in prompt(f"{copied}\n\nSignFlips(4, 2)")


def test_the_command_under_each_figure_is_that_of_its_run(site):
    commands = re.findall(r'irs-command">([^<]+)', (site / "book/figures.html").read_text("utf-8"))
    assert len(commands) > 40
    runs = (open_dataset(path).attrs for path in (site / "data").glob("*.nc"))
    recorded = {run["notebook"]: json.loads(run["parameters"]) for run in runs}
    for line in commands:
        _, _, name, *words, _, _ = shlex.split(html.unescape(line))
        given = project.named(name).resolve(dict(zip(words[1::3], words[2::3], strict=True)))
        assert json.loads(json.dumps(given)).items() <= recorded[name].items(), line


@pytest.mark.parametrize("word", ["RIS", "walk", "RRC", "OBF", "ATD"])
def test_search_leads_to_the_glossary(word, page):
    page.goto(f"search.html?q={word}")
    expect(page.locator("#search-results a[href*='glossary']").first).to_be_visible()


def test_one_page_shows_every_figure_with_the_six_sweeps_first(page, site):
    page.goto("book/figures.html")
    shown = [Path(path).stem for path in page.locator(".irs-card img").evaluate_all("a => a.map(i => i.src)")]
    assert shown[:6] == ["rrc_vs_T", "obf_vs_tau", "td_vs_N", "atd_vs_psi", "fig7", "ct_vs_error_variance"]
    tables = ["claims", "most_efficient_M", "agreement"]
    assert sorted(shown + tables) == sorted(path.stem for path in (site / "data").glob("*.nc"))
    card = page.locator(".irs-card").nth(2)
    command = card.locator(".irs-command").inner_text()
    card.get_by_role("link", name="Fig. ").click()
    expect(page.locator("#fig-td-vs-n")).to_be_in_viewport()
    expect(page.locator(".irs-downloads", has_text="td_vs_N").locator(".irs-command")).to_have_text(command)


def test_no_curve_from_a_formula_hides_a_cliff_between_its_points(site):
    misses = {}
    for path in (site / "data").glob("*.nc"):
        misses |= between_points.misses(open_dataset(path))
    assert len(misses) > 40 and "atd_vs_psi.outage" in misses
    assert {name: miss for name, miss in misses.items() if miss > 0.03} == {}
    coarse = open_dataset(site / "data/atd_vs_psi.nc").sel(psi=[0, 0.8, 1, 2])
    assert between_points.misses(coarse)["atd_vs_psi.outage"] > 0.03


def test_downloads_open(page, tmp_path):
    page.goto("notebooks/td.html")
    for kind in ("netCDF", "wide CSV", "CSV"):
        with page.expect_download() as download:
            page.locator(".irs-downloads", has_text="fig5").get_by_text(kind, exact=True).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert (tmp_path / "fig5_wide.csv").read_text("utf-8-sig").startswith("P_db,")
    value = xr.load_dataset(tmp_path / "fig5.nc").exact.sel(N=2, P_db=0).item()
    assert value == pytest.approx(irs.outage(irs.TD(2), irs.Link(20)).item())
    assert f",{value!r}," in (tmp_path / "fig5.csv").read_text("utf-8")


def test_a_downloaded_notebook_runs_under_plain_papermill_and_cleans_its_parameters(page, command, tmp_path):
    page.goto("notebooks/channel.html")
    with page.expect_download() as download:
        page.get_by_text("Download this notebook").click()
    download.value.save_as(tmp_path / download.value.suggested_filename)
    out = tmp_path / "mes données"
    words = ["-p", "M", "[3,5]", "-p", "trials", "1e3", "-p", "out", out]
    result = command("papermill", "channel.ipynb", "out.ipynb", *words, cwd=tmp_path)
    assert result.returncode == 0 and (out / "fig8.png").is_file(), result.stderr
    data = xr.load_dataset(out / "fig8.nc")
    assert {3, 5} <= set(data.M.values) and data.attrs["trials"] == 1000


def test_the_pdf_holds_every_figure(site):
    printed = pdf.render(site, PAGES, pdf.browser())
    pages = [(site / f"{name}.html").read_text("utf-8") for name in PAGES if name != "book/figures"]
    pictures = sum(len(re.findall(r'<img[^>]+\.png"', text)) for text in pages)
    assert len(re.findall(rb"/Subtype /Image", printed)) >= pictures > 30
    assert len(re.findall(rb"/Type /Page\b", printed)) > 60


def test_the_sidebar_works_on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.goto("book/model.html")
    link = page.locator(".bd-sidebar-primary a:visible", has_text="Explorer")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").first.click()
    link.click()
    expect(page.locator("article h1").first).to_contain_text("Explorer")


def test_the_sliders_move_the_curves_to_the_package_values(page):
    page.goto("notebooks/explorer.html")

    def curves():
        return page.locator(".irs-explorer polyline").evaluate_all(
            "all => all.map(c => c.getAttribute('points'))"
        )

    every = list(range(7))
    for name, moved in {"M": every, "T": [1, 2], "N": [4, 5], "rho": every, "tau": [3], "psi": [5]}.items():
        before = curves()
        page.locator(f"input[name={name}]").fill({"M": "5", "rho": "2", "tau": "0"}.get(name, "1"))
        assert [i for i, points in enumerate(curves()) if points != before[i]] == moved
    for index, scheme, rel in ((4, irs.TD(2), 2e-3), (1, irs.RRC(2), 0.1), (3, irs.OBF(500, 10), 0.5)):
        decades = float(curves()[index].split()[50].split(",")[1]) / 29  # 0 dBW, on an axis of 29 a decade
        assert 10**-decades == pytest.approx(irs.outage(scheme, irs.Link(32), 2).item(), rel=rel)
    expect(page.locator(".irs-legend")).to_contain_text("RRC by Theorem 1 (approximate)")


def test_a_reader_finds_which_scheme_to_build(page):
    page.goto("book/index.html")
    page.locator("article").get_by_role("link", name="Which scheme, and when?").click()
    for words in ("Choose CT, which needs", "Without feedback, choose RRC"):
        expect(page.locator("article p", has_text=words).first).to_be_in_viewport()
    models = [text.rpartition("Model: ")[2] for text in page.locator("figcaption").all_inner_texts()]
    assert [text.startswith("pilots and feedback paid") for text in models] == [True] * 4 + [False] * 2
    assert models[5].startswith("the paper")  # the picture of arrows before it holds no result of irs


def test_the_explorer_reads_values_under_the_pointer_and_under_a_finger(page):
    page.goto("notebooks/explorer.html")
    expect(page.locator(".irs-sliders")).to_contain_text("Target rate, ρ = 1")
    plot, seen = page.locator(".irs-explorer > svg"), set()
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    for share, touch in ((0.55, False), (0.62, True)):
        x, y = box["x"] + share * box["width"], box["y"] + box["height"] / 2
        if touch:
            plot.dispatch_event("pointerdown", {"clientX": x, "clientY": y, "pointerType": "touch"})
        else:
            page.mouse.move(x, y)
        power = float(page.locator(".irs-reading").inner_text().split()[2])
        for index, scheme in ((4, irs.TD(4)), (5, irs.ATD(4, 1.5))):
            shown = float(page.locator(".irs-legend output").nth(index).inner_text())
            assert shown == pytest.approx(
                irs.outage(scheme, irs.Link(16, power)).item(), rel=0.06
            )  # two digits
        seen.add(power)
    assert len(seen) == 2


def explorer_view(page):
    curves = page.locator(".irs-explorer polyline").evaluate_all("a => a.map(c => c.getAttribute('points'))")
    return page.locator(".irs-sliders").inner_text(), page.locator(".irs-legend").inner_text(), curves


def test_the_explorer_keeps_its_view_in_the_address_and_after_back(page):
    page.goto("notebooks/explorer.html")
    usual = explorer_view(page)
    page.locator("input[name=M]").fill("8")
    page.locator(".irs-explorer > svg").click(position={"x": 200, "y": 100})
    page.mouse.move(0, 0)
    view, address = explorer_view(page), page.url
    assert "M=256" in address and "M = 256" in view[0] and view[2] != usual[2]
    power = re.search(r"P_db=(-?\d+)", address)[1]
    expect(page.locator(".irs-reading")).to_have_text(f"Outage at {power} dBW")
    assert f"P = {power}" in view[0] and f"P = {power}" not in usual[0]
    page.goto("book/model.html")
    for step in (page.go_back, page.reload, lambda: page.goto(address)):
        step()
        assert explorer_view(page) == view
    page.goto("notebooks/explorer.html?M=17&T=<b>")
    assert explorer_view(page) == usual
    expect(page.locator(".irs-notice")).to_contain_text(re.compile("no M = 17, and shows 16.*no T = <b>"))


@pytest.mark.parametrize(
    ("name", "field", "values"), [("explorer", "M", ("1", "5")), ("atlas", "block", ("50", "500"))]
)
def test_back_within_a_page_restores_the_view_of_its_address(name, field, values, page):
    page.goto(f"notebooks/{name}.html")
    control, widget = page.locator(f".irs-{name} [name={field}]"), page.locator(f".irs-{name}")
    control.fill(values[0])
    first, address = widget.inner_text(), page.url
    page.locator("article h1 a.headerlink").dispatch_event("click")
    control.fill(values[1])
    assert widget.inner_text() != first
    page.go_back()
    expect(control).to_have_value(values[0])
    assert (widget.inner_text(), page.url) == (first, address)


def test_the_explorer_fits_a_screen_and_no_slider_moves_under_a_finger(page):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto("notebooks/explorer.html")
    expect(page.locator(".irs-legend")).to_be_in_viewport(ratio=1)
    page.set_viewport_size(PHONE)
    page.reload()
    places = page.evaluate(
        """() => {
            const sliders = [...document.querySelectorAll(".irs-sliders input")];
            return sliders.flatMap(slider => Array.from({length: +slider.max + 1}, (_, value) => {
                slider.value = value;
                slider.dispatchEvent(new Event("input", {bubbles: true}));
                return sliders.map(one => [one.offsetTop, one.offsetLeft, one.offsetWidth]).join();
            }));
        }"""
    )
    assert len(set(places)) == 1


def test_the_explorer_shows_a_chapters_case_and_no_curve_that_does_not_exist(page):
    page.goto("notebooks/explorer.html")
    for link in page.locator("article a[href^='?']").evaluate_all("all => all.map(a => a.href)"):
        page.goto(link)
        for name, value in parse_qsl(urlsplit(link).query):
            expect(page.locator(f"input[name={name}]")).to_have_attribute("aria-valuetext", value)
        assert "must divide" not in explorer_view(page)[1]
    page.locator("article").get_by_role("link", name="TD", exact=True).click()
    expect(page.locator(".irs-reading")).to_have_text("Outage at -3 dBW")
    shown = float(page.locator(".irs-legend output").nth(4).inner_text())
    assert shown == pytest.approx(irs.outage(irs.TD(5), irs.Link(20, -3)).item(), rel=0.06)
    page.goto("notebooks/explorer.html?M=16&N=5")
    _, legend, curves = explorer_view(page)
    assert legend.count("N must divide M") == 2 and [bool(points) for points in curves].count(False) == 2


@pytest.mark.parametrize(
    ("button", "scheme"),
    [
        ("Do nothing", irs.RRC(1)),
        ("RRC", irs.RRC(3)),
        ("OBF", irs.OBF(500, 30, 0.63)),
        ("TD", irs.TD(3)),
        ("ATD", irs.ATD(3, psi=1)),
        ("CT", irs.CT()),
    ],
)
def test_the_front_pages_picture_agrees_with_irs(button, scheme, page):
    page.emulate_media(reduced_motion="reduce")
    page.goto("book/index.html")
    page.get_by_role("button", name=button, exact=True).click()
    words = page.locator(".irs-says").inner_text().replace(",", "")
    blocks, lost, mean = map(float, re.search(r"Of (\d+) .*loses (\d+).* is ([\d.]+)\.", words).groups())
    link = irs.Link(12, "0.5 W")
    expected = blocks * irs.outage(scheme, link).item()
    assert abs(lost - expected) <= 4 * expected**0.5 + 0.02 * expected + 1  # its own scatter, and that of irs
    # A gain's standard deviation is at most 1.1 times its mean, so this is four standard errors.
    theirs = irs.simulate(scheme, link, trials=200_000).snr.item() / 0.5
    assert abs(mean - theirs) < 4.6 * theirs / blocks**0.5 + 0.05

    paths, sums = (np.array(page.locator(kind).evaluate_all(ENDS)) for kind in (".irs-path", ".irs-sum"))
    total = sums[-1, 2:] - sums[-1, :2]
    assert len(paths) == scheme.active_elements(link) and len(sums) == (3 if button == "RRC" else 1)
    np.testing.assert_allclose((paths[:, 2:] - paths[:, :2]).sum(axis=0), total, atol=1e-6)
    if button != "RRC":  # which names its rates, as the next test checks
        radius = float(page.locator(".irs-live circle").get_attribute("r"))  # that of a gain of 2
        gain = float(re.search(r"The gain is ([\d.]+)", words)[1])  # rounded down
        assert 2 * (np.hypot(*total) / radius) ** 2 == pytest.approx(gain + 0.05, abs=0.051)


@pytest.mark.parametrize("button", ["Do nothing", "RRC", "OBF", "TD", "ATD", "CT"])
def test_the_front_pages_picture_never_contradicts_its_sentence(button, page):
    page.emulate_media(reduced_motion="reduce")
    page.goto("book/index.html")
    page.get_by_role("button", name=button, exact=True).click()
    views = page.evaluate(
        f"""() => Array.from({{length: 300}}, () => {{
            const all = (selector) => [...document.querySelectorAll(`.irs-live ${{selector}}`)];
            all("button:not([data-scheme])")[0].click();
            const {{width, height}} = all("svg g")[0].getBBox();
            return [({ENDS})(all(".irs-sum")), +all("circle")[0].getAttribute("r"),
                all("text").map(t => +t.textContent), all("[data-says=block]")[0].textContent,
                Math.max(width / 480, height / 250)];
        }})"""
    )
    fates = []
    for sums, radius, labels, sentence, _ in views:
        rates = np.log2(1 + (np.hypot(*(np.array(sums)[:, 2:] - np.array(sums)[:, :2]).T) / radius) ** 2)
        carried = float(re.search(r"carries ([\d.]+)", sentence)[1])
        fates.append("arrives" in sentence)
        assert fates[-1] == (carried >= 1) == (rates.mean() >= 1)
        if button == "RRC":
            assert labels == pytest.approx(rates - 0.005, abs=0.0051) and len(labels) == 3
        if button != "OBF":  # whose tries carry data too
            assert carried == pytest.approx(rates.mean() - 0.005, abs=0.0051)
    assert button != "RRC" or 10 < sum(fates) < 290
    assert np.median([view[-1] for view in views]) > 0.6  # the picture fills its frame


def test_no_two_labels_of_the_front_pages_picture_overlap(page):
    page.emulate_media(reduced_motion="reduce")
    page.goto("book/index.html")
    page.get_by_role("button", name="RRC", exact=True).click()
    overlaps = page.evaluate(
        """() => Array.from({length: 500}, () => {
            document.querySelector(".irs-live button:not([data-scheme])").click();
            const boxes = [...document.querySelectorAll(".irs-live text")].map(text => text.getBBox());
            return boxes.some((a, i) => boxes.slice(0, i).some(
                b => Math.abs(a.x - b.x) < a.width && Math.abs(a.y - b.y) < a.height));
        })"""
    )
    assert not any(overlaps)


def test_the_front_pages_picture_moves_step_by_step(paused_page):
    page = paused_page  # or a slow machine could miss a step
    page.goto("book/index.html")
    expect(page.locator(".irs-says")).to_contain_text("its message is lost")
    page.get_by_role("button", name="RRC", exact=True).click()
    for rotation in (1, 2, 3):
        words = page.locator(".irs-says").inner_text()
        assert f"Rotation {rotation} of 3" in words
        assert ("This block carries" in words) == (rotation == 3)
        page.clock.run_for(1300)


@pytest.mark.parametrize("mode", ["light", "dark"])
def test_the_site_follows_the_systems_mode(mode, page):
    page.emulate_media(color_scheme=mode)
    page.goto("notebooks/td.html")
    expect(page.locator("html")).to_have_attribute("data-theme", mode)


def test_a_chapter_opens_with_text_and_a_figures_command_remakes_it(page, command, site, tmp_path):
    page.goto("notebooks/td.html")
    assert (
        page.locator("article details").first.bounding_box()["y"]
        > page.locator("article h2").first.bounding_box()["y"]
    )
    assert page.locator(".irs-command").count() == page.locator("article figure").count()
    words = shlex.split(page.locator(".irs-downloads", has_text="fig5").locator(".irs-command").inner_text())
    assert words[:6] == ["irs", "run", "td", "-p", "M", "20"]
    result = command(*words, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    xr.testing.assert_equal(
        *(xr.load_dataset(folder / "fig5.nc") for folder in (site / "data", tmp_path / "results"))
    )


def ask(page, **typed):
    for name, value in typed.items():
        page.locator(f".irs-atlas [name={name}]").fill(str(value))
    rows = [row.split("\t") for row in page.locator(".irs-answer tbody tr").all_inner_texts()]
    return {row[0]: float(row[2].replace("−", "-").replace("–", "inf")) for row in rows}


@pytest.mark.parametrize("size", [PHONE, {"width": 1280, "height": 720}], ids=["phone", "desktop"])
def test_the_front_page_leads_to_a_power(size, page):
    page.set_viewport_size(size)
    page.goto("book/index.html")
    expect(link := page.locator("article a", has_text="Find your power").first).to_be_in_viewport()
    link.click()
    shown = ask(page, M=256, block=100, target="1e-5", sigma2_db=-130, noise_dbm=-90)
    stored = atlas.stored().power.sel(case=atlas.Cell(1, 1, 1e-5).case, M=256, block=100)
    assert shown == pytest.approx((stored + 10).to_series().to_dict(), abs=0.06)
    expect(page.locator(".irs-winner")).to_contain_text("CT wins")
    expect(page.locator(".irs-winner")).to_be_in_viewport()
    expect(page.locator(".irs-trust")).to_contain_text("was computed")


def test_the_form_interpolates_as_the_error_was_measured_and_gives_a_command_that_design_takes(page):
    page.goto("notebooks/atlas.html?sigma2_db=0&noise_dbm=30")
    stored = atlas.stored()
    powers = calculator.filled(stored)
    for cell in (cell for cell in atlas.off_grid(atlas.grid(), 24, 0) if cell.condition not in atlas.SHARES):
        page.locator(".irs-atlas select").select_option(cell.condition)
        shown = ask(page, M=cell.M, block=cell.block, target=cell.target, rho=cell.rho)
        expected = dict(zip(stored.scheme.values, calculator.read(stored, powers, cell), strict=True))
        assert shown == pytest.approx(expected, abs=0.06)
        expect(page.locator(".irs-trust")).to_contain_text("interpolated")
        words = shlex.split(page.locator(".irs-answer .irs-command").inner_text())
        given = project.named(words[2]).resolve(dict(zip(words[4:-2:3], words[5:-2:3], strict=True)))
        asked = cell.arguments | {"M": cell.M, "sigma2_db": 0, "noise_db": 0}
        assert given | {"link": asked["link"]} == asked


def test_the_form_keeps_its_state_in_the_address_and_names_the_field_that_is_wrong(page):
    page.goto("notebooks/atlas.html")
    first, address = ask(page, M=50, block=30), page.url
    expect(page.locator(".irs-trust")).to_contain_text("must divide 50")
    page.goto("book/model.html")
    for step in (page.go_back, lambda: page.goto(address)):
        step()
        expect(page.locator(".irs-atlas [name=M]")).to_have_value("50")
        assert ask(page) == first
    assert ask(page, M=4) == {}
    expect(page.locator(".irs-answer")).to_contain_text(
        re.compile("elements of 8, and yours is lower.*no safe answer.*irs run design -p M 4")
    )
    ask(page, M=64, sigma2_db=130)
    expect(page.locator(".irs-answer")).to_have_text(re.compile("needs its minus. Did you mean -130"))
    for typed in ("1,5", "", "8.5", "0x10", "<b>"):
        assert ask(page, M=typed) == {}
        expect(page.locator(".irs-answer")).to_have_text(re.compile("^Elements: give a whole number"))


def offered(page):
    """The winner, its power in dBW, and what irs.compare takes for the link of the page's command."""
    name, power = re.match(r"(\w+).*?\((\S+) dBW\)", page.locator(".irs-winner").inner_text()).groups()
    words = shlex.split(page.locator(".irs-answer .irs-command").inner_text())
    given = project.named(words[2]).resolve(dict(zip(words[4:-2:3], words[5:-2:3], strict=True)))
    asked = {"link": irs.Link(given["M"], 0, given["sigma2_db"], given["noise_db"]), "schemes": [name]}
    if "speed" in given:
        asked["coherence"] = 3e8 * given["bandwidth_hz"] / (4 * given["speed"] * given["frequency_hz"])
    asked |= {key: given[key] for key in ("block", "target", "rho") if key in given}
    return name, float(power.replace("−", "-")), asked


@pytest.mark.parametrize(
    ("typed", "winner", "coherence"),
    [
        ({"speed": 1.4, "carrier_ghz": 2.4, "bandwidth_khz": 100}, "CT", "2,232"),
        ({"speed": 20, "carrier_ghz": 28, "bandwidth_khz": 100}, "RRC", "13"),
    ],
    ids=["walker", "car"],
)
def test_a_speed_gives_a_scheme_its_block_and_its_power(typed, winner, coherence, page):
    page.set_viewport_size(PHONE)
    page.goto("notebooks/atlas.html")
    page.locator(".irs-atlas select").select_option("moving")
    expect(page.locator(".irs-atlas [name=block]")).to_be_hidden()
    ask(page, M=64, sigma2_db=-130, noise_dbm=-107, **typed)
    name, power, asked = offered(page)
    words = page.locator(".irs-coherence").inner_text()
    assert name == winner and f"coherence is {coherence} symbols" in words
    block = int(re.search(r"block of ([\d,]+)", words)[1].replace(",", ""))
    assert irs.compare(block=block, **asked).power.item() == pytest.approx(power, abs=1)


@pytest.mark.parametrize("typed", [{"block": 2100}, {"target": 0.02}, {"rho": 0.9}])
def test_beyond_an_easy_end_the_form_gives_a_bound_that_holds(typed, page):
    page.goto("notebooks/atlas.html?M=16&target=0.01")
    ask(page, **typed)
    expect(page.locator(".irs-winner")).to_contain_text("This is a bound")
    _, bound, asked = offered(page)
    assert bound - 3 < irs.compare(**asked).power.item() < bound


@pytest.mark.parametrize("M", [9, 48, 100, 700])
def test_the_form_shows_only_values_that_can_be_built(M, page):
    page.goto(f"notebooks/atlas.html?M={M}&block=1500")
    text = page.locator(".irs-answer table").inner_text()
    assert int(re.search(r"(\d+) groups", text)[1]) <= M
    cuts = re.findall(r"(\d+) sub-surfaces(?: on (\d+))?", text)
    assert len(cuts) == 2 and all(int(on or M) % int(parts) == 0 and int(on or M) <= M for parts, on in cuts)
