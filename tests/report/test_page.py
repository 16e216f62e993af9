import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix import InputError, Observations, Prior
from rjmix.diagnostics.inputs import LogMarginals, ProbabilityTable, Traces
from rjmix.report.csv_files import write_csv
from rjmix.report.page import pictures, tables
from tests.support.small_fits import AWKWARD_NAMES, galaxy_fit, named, quick_fit, run_of
from tests.support.synthetic import check

AWKWARD = " ".join(AWKWARD_NAMES)
VALUES = np.random.default_rng(0).normal([0, 8], 1, (20, 2)).ravel()


class Parsed(HTMLParser):
    """A page's tags with their attributes, and its text outside the style sheet."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.text += data

    def inside(self, tag):
        return html.unescape(re.search(f"<{tag}>(.*?)</{tag}>", self.source, re.DOTALL)[1])


@pytest.fixture(scope="module")
def galaxy_page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "page.html"
    rjmix.write_report(named(galaxy_fit(), AWKWARD), path, source=f"{AWKWARD}{'x' * 80}.csv")
    return path


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Write and parse a page whose plots are made in full but, to save time, not painted."""
    monkeypatch.setattr(pictures.Figure, "savefig", lambda *_, **__: None)

    def write(result, **options):
        rjmix.write_report(result, tmp_path / "page.html", **options)
        page = Parsed(tmp_path / "page.html")
        assert not re.search(r"\b(nan|inf|(?<!=)None)\b", page.text)
        return page

    return write


def test_the_page_leads_with_the_answer_and_keeps_its_order(galaxy_page):
    page = Parsed(galaxy_page)
    assert page.inside("h1").startswith("The fit takes h = ")
    assert galaxy_fit().summary()["answer"] in " ".join(page.text.split())
    sections = [attrs["id"] for tag, attrs in page.tags if tag == "section"]
    assert sections == ["peaks", "groups", "fit", "checks", "settings"]
    assert galaxy_fit().check().reason in page.inside("details")


def test_checks_that_do_not_pass_are_not_folded(report):
    page = report(quick_fit(VALUES, sweeps=10))
    assert "not converged" in page.text and "details" not in dict(page.tags)


def test_the_page_refers_to_nothing_outside_itself(galaxy_page):
    page = Parsed(galaxy_page)
    links = [attrs[key] for _, attrs in page.tags for key in {"src", "srcset", "href"} & set(attrs)]
    assert len(links) > 5 and all(link.startswith("data:") for link in links)
    assert not re.search(r"<script|url\(|@import", page.source)


def test_names_stay_text_on_the_page(galaxy_page):
    page = Parsed(galaxy_page)
    assert "b" not in dict(page.tags)
    assert f" · {AWKWARD} · " in page.inside("title")
    assert f"Mean ({AWKWARD})" in page.text


def test_the_code_on_the_page_repeats_the_run(report):
    fit = quick_fit(VALUES, Prior("poisson:3", concentration=2), seed=None)
    names = {"rjmix": rjmix, "data": VALUES}
    with warnings.catch_warnings(action="ignore", category=rjmix.RjmixWarning):
        exec(report(fit).inside("code"), names)
    np.testing.assert_array_equal(
        run_of(names["fit"]).record.draws.components.mean, run_of(fit).record.draws.components.mean
    )


@pytest.mark.parametrize(
    ("data", "prior", "options", "expected"),
    [
        ([1.0, 2.0], None, {}, "2 observations"),
        (VALUES, None, {"sweeps": 10, "chains": 1}, "not converged"),
        (VALUES, Prior(kmax=1), {}, "given h = 1"),
        (VALUES, Prior(3), {}, "fixed at 3"),
        (VALUES, Prior([0, 1, 0, 1]), {}, "weights"),
        (VALUES, None, {"prior_only": True}, "no peaks, groups or density"),
        (np.append(VALUES, 1e6), None, {}, "41 observations"),
        (np.exp(VALUES), Prior(log=True), {}, "Geometric sd"),
        (VALUES * 1e-60, None, {}, "e−60"),
        (Observations(VALUES, errors=0.5), None, {}, "with known errors"),
        (Observations([1, 2, 3, 9], counts=[9, 30, 7, 0]), None, {}, "rounded to a step of 1"),
        (Observations.between(VALUES, np.where(VALUES > 8, np.inf, VALUES)), None, {}, "limits"),
    ],
)
def test_every_kind_of_fit_has_a_page(report, data, prior, options, expected):
    assert expected in report(quick_fit(data, prior, **options)).text


def test_every_kind_of_audit_has_a_page(report):
    fit = galaxy_fit()
    for source, k_prior, verdict in [
        (Traces(list(fit.k), list(fit.h)), "poisson:1", "do not rely on it"),
        (ProbabilityTable([1, 2, 3], [0.2, 0.5, 0.3]), "uniform", "cannot be judged"),
        (LogMarginals([1, 2, 3], [-9.0, -5.0, -5.5], [0.1] * 3), "uniform", "is consistent"),
    ]:
        page = report(check(source, n=82, k_prior=k_prior), source="<b>\udcff.csv")
        assert verdict in page.inside("h1")
        assert k_prior in page.text and "<b>?.csv" in page.text


def test_a_failure_leaves_the_old_page_alone(report, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "page.html").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="Cannot write"):
        report(galaxy_fit().check())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_page_needs_no_pyplot_and_no_display(tmp_path):
    code = (
        "import sys, rjmix;"
        "rjmix.write_report(rjmix.audit([.6, .4], n=9), sys.argv[1]);"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    environment = {**os.environ, "MPLBACKEND": "TkAgg", "DISPLAY": ""}
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.html"], env=environment, check=True)


@pytest.mark.parametrize(
    ("numbers", "written"),
    [
        ((21.3871, 20.8123, 21.9), ("21.39", "(20.81 to 21.90)")),
        ((14523.0, 13001.0, 19000.0), ("14500", "(13000 to 19000)")),
        ((1e9 + 0.5, 1e9, 1e9 + 1), ("1000000000.50", "(1000000000.00 to 1000000001.00)")),
        ((-0.0001, -0.5, 0.5), ("0.00", "(−0.50 to 0.50)")),
        ((3e40, 2.5e40, 4e40), ("3.00e+40", "(2.50e+40 to 4.00e+40)")),
        ((1.0, 1.0, 1.0), ("1", "")),
    ],
)
def test_an_estimate_has_the_digits_of_its_interval(numbers, written):
    assert tables._estimate(*numbers) == tables.Cell(*written)


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as lines:
        return list(csv.reader(lines))


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(tmp_path):
    names = [*AWKWARD_NAMES, "@x", "-a", " =2", "a\r=3", "Größe"]
    frame = pd.DataFrame({"=1+1": -1.5, "text": names}, index=pd.Index(names, name="+name"))
    before = frame.copy()
    write_csv(frame, tmp_path / "table.csv", "batch")
    safe = ["<b>x</b>", "[red]", "$a_{", "'=1+1", "'@x", "'-a", "' =2", "a\r=3", "Größe"]
    expected = [["'+name", "'=1+1", "text"], *([name, "-1.5", name] for name in safe)]
    assert read_rows(tmp_path / "table.csv") == expected
    pd.testing.assert_frame_equal(frame, before)


def test_csv_names_the_columns_of_memberships(tmp_path, monkeypatch):
    monkeypatch.setattr("rjmix.report.csv_files._ROWS_AT_ONCE", 30)
    write_csv(galaxy_fit().groups(3).memberships, tmp_path / "table.csv", "memberships")
    rows = read_rows(tmp_path / "table.csv")
    assert rows[0] == ["row", "group_1", "group_2", "group_3"] and len(rows) == 83


CHROMIUM_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
--disable-background-networking --disable-component-update --hide-scrollbars
--allow-file-access-from-files --dump-dom"""

# A frame gives the page a phone's width, which is narrower than a headless window can be.
PROBE = """<!DOCTYPE html><body><script>
const found = {};
for (const width of [360, 1280]) {
  const frame = document.body.appendChild(document.createElement("iframe"));
  frame.style = `width: ${width}px; height: 800px; border: 0`;
  frame.src = "page.html";
  frame.onload = () => {
    const page = frame.contentDocument, all = name => [...page.querySelectorAll(name)];
    page.querySelector("details").open = true;
    found[width] = {
      overflow: Math.max(...all("html, .scroll").map(box => box.scrollWidth - box.clientWidth)),
      answerEnds: page.querySelector("h1").getBoundingClientRect().bottom,
      shrinking: all("img").map(image => image.width / image.naturalWidth),
      requests: frame.contentWindow.performance.getEntriesByType("resource").length,
      subject: page.querySelector(".subject").innerText,
    };
    document.title = JSON.stringify(found);
  };
}
</script>"""


def test_in_a_browser_the_page_fits_a_phone_and_a_desktop(galaxy_page, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    probe = galaxy_page.with_name("probe.html")
    probe.write_text(PROBE)
    flags = CHROMIUM_FLAGS.split()
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [chromium, *flags, f"--user-data-dir={tmp_path}", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    found = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom.stdout)[1]))
    assert set(found) == {"360", "1280"}
    for view in found.values():
        assert view["overflow"] == view["requests"] == 0
        assert view["answerEnds"] < 600
        assert len(view["shrinking"]) == 7
        assert all(0.3 < ratio < 0.7 for ratio in view["shrinking"])
        assert f" · {AWKWARD} · " in view["subject"]


def test_the_page_names_the_file_and_not_its_folder(report, tmp_path):
    source = tmp_path / "private folder" / "stars.csv"
    for result in (galaxy_fit(), galaxy_fit().check()):
        page = report(result, source=source)
        assert "stars.csv" in page.inside("title") and "private folder" not in page.source


def test_the_same_pairs_are_drawn_once(report):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(90, 2)) + np.repeat([[0, 0], [12, 12]], 45, axis=0)
    for k, pictures_of_rows in ((2, 1), (3, 2)):
        rows[:15] *= 8 if k == 3 else 1  # a halo, which takes a component and makes no peak
        page = report(quick_fit(rows, Prior(k)), h=k)
        assert page.text.count("The data and their") == pictures_of_rows
        assert "collapsed" in page.text


def test_a_fit_that_was_not_tested_is_not_said_to_pass(report):
    assert "too few values to test the fit" in report(quick_fit(VALUES[:20])).text
    assert "no plain misfit" in report(quick_fit(VALUES)).text


@pytest.mark.parametrize(
    ("names", "shown"),
    [(["a.csv", "b.csv"], ["a.csv", "b.csv"]), (["k.csv"] * 2, ["File 1, k.csv", "File 2, k.csv"])],
)
def test_the_findings_on_several_files_name_no_folder(report, tmp_path, names, shown):
    paths = [tmp_path / f"private {number}" / name for number, name in enumerate(names)]
    for path in paths:
        path.parent.mkdir()
        path.write_text("x\n3\nNA\n4\n3\n")
    page = report(rjmix.audit(paths, n=20))
    assert all(f"{name}: " in page.source for name in shown) and "private" not in page.source
