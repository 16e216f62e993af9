"""Cells as scientists type them give the numbers that were meant, or an error with the cause."""

import json
import re

import numpy as np
import pytest

import rjmix
from rjmix.readers import source
from rjmix.readers.observations import read_groups

INF = np.inf


@pytest.fixture
def read(tmp_path):
    def read(text, *column, name="data.csv", **options):
        (tmp_path / name).write_bytes(text.encode())
        return rjmix.read(tmp_path / name, *column, **options)

    return read


def test_the_shared_untidy_files(shared):
    for module in ("astropy", "openpyxl", "pyarrow"):
        pytest.importorskip(module)
    causes = {
        "prices.txt": "ambiguous",
        "times_beside_numbers.csv": "is a time",
        "times_decimal_comma.txt": "is a time",
        "ranges.csv": "is a range",
        "fractions.txt": "is a fraction",
        "formulas_never_calculated.xlsx": "formula with no saved value",
    }
    for case in json.loads((shared / "untidy/expected.json").read_text(encoding="utf-8")):
        path = shared / "untidy" / case["file"]
        if case["file"] in causes:
            assert case["must"] != "read"
            with pytest.raises(rjmix.InputError, match=causes[case["file"]]):
                rjmix.read(path, **case["arguments"])
            continue
        found = rjmix.read(path, **case["arguments"])
        for field, right in case["right"].items():
            right = [{"lower": -INF, "upper": INF}[field] if v is None else v for v in right]
            assert getattr(found, field) == pytest.approx(right), case["file"]


@pytest.mark.parametrize(
    ("cell", "value", "error", "unit"),
    [
        ("12.3(4)", 12.3, 0.4, None),
        ("12.30(14)", 12.3, 0.14, None),
        ("123(4)", 123, 4, None),
        ("12.3(1.4)", 12.3, 1.4, None),
        ("1.23(4)e-5", 1.23e-5, 4e-7, None),
        ("(1.2 ± 0.3)e3", 1200, 300, None),
        ("−1.2e3 ± 3e1", -1200, 30, None),
        (r"$12.3 \pm 0.4$", 12.3, 0.4, None),
        ("12.3 (±0.4)", 12.3, 0.4, None),
        ("1 234.5 ± 10", 1234.5, 10, None),
        ("(12.3 ± 0.4) km/s", 12.3, 0.4, "km/s"),
        ("12.3% ± 0.4%", 12.3, 0.4, "%"),
        ("12.3±0.4 m s-2", 12.3, 0.4, "m s-2"),
    ],
)
def test_a_value_with_its_error(read, cell, value, error, unit):
    found = read(f"a;x\np;{cell}\nq;7.5{unit or ''} ± 0.1\n")
    assert (found.x[0], found.errors[0], found.unit) == (value, error, unit)


# Ways to write a value v, its error e, and whole numbers n and m.
WITH_ERRORS = ["{v} ± {e}", "{v}±{e}", "{v} +/- {e}", "{v}+-{e}", r"{v} \pm {e}", "{v} ± {e} kg"]
WITH_UNITS = ["{v}", "{v} kg", "{v}kg", "{v}%", "{v} %", "{v} km/s", "{v} °C", "{v} mg/100 mL"]
LIMITS = {"<{v}": -1, "< {v}": -1, "≤{v}": -1, "<={v}": -1, ">{v}": 1, "≥ {v}": 1, ">= {v}": 1}
UNREAD = {
    "{n}:{m}": "a time",
    "{n}:{m}.4": "a time",
    "1:{m}:{m}": "a time",
    "{n}h{m}": "a time",
    "{n} min {m} s": "a time",
    "19{n}-03-17": "a date",
    "17/03/19{n}": "a date",
    "17 Mar 19{n}": "a date",
    "{n}-1{m}": "a range",
    "{n} – 1{m}": "a range",
    "{n} to 1{m}": "a range",
    "{n} 3/4": "a fraction",
    "{n}½": "a fraction",
    "{v} +{e} -0.1": "asymmetric",
    "{v}^{{+{e}}}_{{-0.1}}": "asymmetric",
    "{v} +{e}/-0.1": "asymmetric",
    "{v} ({n})": "brackets",
    "{v} ± {n}%": "relative",
    "{v} × 10^3": "power of ten",
    "{v} or less": "a limit",
    "less than {v}": "a limit",
}
STYLES = [(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), ("   ", "."), (" ", ".")]
BESIDE = [None, "label", "hash", "index", "identifier"]


def known_table(random, form):
    """A table in a random style: its text, separator, other column, values, errors and limits."""
    size = int(random.integers(5, 12))
    values = (random.choice(4000, size, replace=False) - 500) / 100
    errors = random.integers(1, 99, size) / 100
    separator, decimal = STYLES[random.integers(len(STYLES))]
    beside = BESIDE[random.integers(len(BESIDE))]
    sides = np.where(np.arange(size) % 3 == random.integers(3), LIMITS.get(form, 0), 0)
    whole = random.choice(np.arange(10, 99), size, replace=False)
    whole[:2] = np.sort(whole[:2])[::-1]  # times in order would label the rows
    lines = []
    for at in range(size):
        template = "{v}" if form in LIMITS and not sides[at] else form
        fields = {"v": f"{values[at]:.2f}", "e": f"{errors[at]:.2f}", "n": whole[at]}
        cell = template.format(**fields, m=random.integers(10, 60)).replace(".", decimal)
        labels = {"label": f"S{at}", "hash": f"#{at}", "index": str(at + 1)}
        label = labels.get(beside, str(1000 - 7 * at))
        lines.append(cell if beside is None else label + separator + cell)
    name = {None: "", "index": "id", "identifier": "bib"}.get(beside, "star")
    text = "\n".join([(name and name + separator) + "mass", *lines, ""])
    return text, separator, beside, values, errors, sides


@pytest.mark.parametrize("form", [*WITH_ERRORS, *WITH_UNITS, *LIMITS])
def test_known_columns_read_back(read, form):
    random = np.random.default_rng(list(form.encode()))
    for _ in range(15):
        text, _, beside, values, errors, sides = known_table(random, form)
        found = read(text, "mass" if beside == "identifier" else None)
        assert found.x.tolist() == values.tolist(), text
        assert found.name == "mass", text
        if form in WITH_ERRORS:
            assert found.errors.tolist() == errors.tolist(), text
        elif form in LIMITS:
            assert found.lower.tolist() == np.where(sides < 0, -INF, values).tolist(), text
            assert found.upper.tolist() == np.where(sides > 0, INF, values).tolist(), text
        else:
            assert (found.errors, found.lower) == (None, None), text


@pytest.mark.parametrize("form", UNREAD)
def test_other_forms_never_give_numbers(read, form):
    random = np.random.default_rng(list(form.encode()))
    for _ in range(15):
        text, separator, beside, *_ = known_table(random, form)
        unclear = separator == " " and " " in form and beside is not None
        with pytest.raises(rjmix.InputError, match=None if unclear else UNREAD[form]):
            pytest.fail(f"{read(text).x} from\n{text}")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("m\n5 kg\n800 g\n7 kg\n", {}, "line 3.*'g'.*'kg'"),
        ("Body mass\n5 kg\n800 g\n7 kg\n", {}, "line 3.*'g'.*'kg'"),
        ("dog mass\nA 5 kg\nB 800 g\nC 7 kg\n", {}, "line 3.*'g'.*'kg'"),
        ("m\n5\n80%\n7\n", {}, "line 3.*'%'.*line 2 has no unit"),
        ("m\n5 km ± 3 m\n7 km ± 2 m\n", {}, "line 2: cannot read"),
        ("m\n5 ± 1\n7\n8 ± 2\n", {}, "line 3 lacks a ± error"),
        ("m\n5 ± 1\n<7\n8\n", {}, "line 4 lacks a ± error"),
        ("m,n\n5,1.5\n8,2\n", {"counts": "n"}, "line 2.*Survey weights and proportions are not"),
        ("m,e\n5 ± 1,1\n8 ± 2,2\n", {"errors": "e"}, "Leave out --errors"),
        ("m,n\n5,<3\n8,2\n", {"counts": "n"}, "--counts must be a plain number"),
        ("a,b\n<1,2\n3,4\n", {"lower": "a", "upper": "b"}, "--lower must be a plain number"),
        ("m\n5 ± 1 ± 2\n7 ± 1 ± 2\n", {}, "line 2: cannot read"),
        ("m\n5.5 ± 1.5\n7,5 ± 1,5\n8.5 ± 1.5\n", {}, "line 3.*decimal mark"),
        ("star x unit\nNGC 383 149 kg\nNGC 491 150 kg\n", {"column": "x"}, "no column 'x'"),
        ("price\n1.250 €\n3.500 €\n", {}, "ambiguous"),
        ("price\n$1,250\n$3,500\n", {}, "ambiguous"),
        ("price\n$1.50\n-$3.50\n", {}, "line 3.*money"),
        ("29,1 ± 0,6\n18,1 ± 0,7\n", {}, "ambiguous"),
        ("x\nless than 5\nless than 7\n", {}, "'less than 5' as a number. It is a limit"),
        ("29 1/4\n18 3/4\n18 1/4\n7 1/4\n", {}, "a fraction"),
        (",x\n1,\n2,\n3,\n", {}, "but a row index"),
        ("height\n5 ft 11 in\n6 ft 2 in\n", {}, "cannot read '5 ft 11 in'"),
        ("time,runner\n2:26.4,17.5\n1:42.4,3.5\n", {}, "runner or time.*a time"),
        ("well,lead\n107,ND\n93,ND\n8,ND\n5,ND\n4,ND\n71,0.3\n", {}, "well or lead"),
    ],
)
def test_faults_are_named(read, text, options, message):
    if "'g'" in message and "mass" in text:
        pytest.importorskip("astropy")
    with pytest.raises(rjmix.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "date,x\n2024-03-01,1.5\n2024-01-31,2.5\n2024-02-01,7\n",
        "x,date\n1.5,2024-03-01\n2.5,2024-01-31\n7,2024-02-01\n",
        "time,x\n09:00,1.5\n09:30,2.5\n10:00,7\n",
        "2024-01-31 1.5\n2024-02-01 2.5\n2024-02-02 7\n",
        "RA,Dec,x\n12:30:45.2,-28:54:10,1.5\n02:10:15.1,+08:14:11,2.5\n07:00:01.0,-01:02:03,7\n",
        "specimen,x\n2021-0-3,1.5\n2019-7-114,2.5\n2020-1-2,7\n",
        "x sex\n1.5 M\n2.5 F\n7 M\n",
        "id,x\n1,1.5\n#2,9\n3,2.5\n4,7\n",
        "#1,1.5\n#2,2.5\n#3,7\n",
        "well,x\n#A1,1.5\n#A2,2.5\n#B1,7\n",
        "#run2 at 5 K\nm 1-1 1.5 F\na 1-2 2.5 F\nm 1-3 7 M\n",
        "Results\nkg 1.5\nkg 2.5\nkg 7\n",
        "well x\nB2 1.5\n#A1 2.5\nC3 7\n",
        "well,x\nS1,1.5\n#S2,9\nS3,2.5\nS4,7\n",
        "star x\nVega 1.5\n#run2 at 5 K\nMira 2.5\nRigel 7\n",
        "Results\n1-1   1.5   Rigel\n1-2   2.5   Vega\n1-3   7   Mira\n",
        "Results\nDeneb 2024-09-10 1.5\nRigel 2024-07-11 2.5\nVega 2024-08-12 7\n",
        "Galaxy velocities\n\n1.5 2023-01 M\n2.5 2023-02 M\n7 2023-03 F\n",
        "Survey of 2020\n1.5 Vega g kg\n2.5 Mira a kg\n7 Deneb b kg\n",
        "price\n$1.50\n$2.50\n$7\n",
        "1.5 ± 0.1\n2.5 ± 0.1\n7 ± 0.2\n",
        "1.5kg\n2.5kg\n7kg\n",
    ],
)
def test_labels_do_not_hide_the_values(read, text):
    assert read(text).x.tolist() == [1.5, 2.5, 7]


def test_a_column_of_plus_minus_signs_can_still_be_chosen_around(read):
    for text in ("v pm e\n1.5 +/- 0.1\n2.5 +/- 0.2\n", "1.5 +/- 0.1\n2.5 +/- 0.2\n"):
        assert read(text, 1, errors=3).errors.tolist() == [0.1, 0.2]


def test_limits_with_counts_a_step_and_a_missing_row(read):
    found = read("x,n\n<1,3\nNA,1\n2,4\n>5,2\n", counts="n", resolution=1)
    assert (found.lower.tolist(), found.upper.tolist()) == ([-INF, 1.5, 5], [1, 2.5, INF])
    assert (found.counts.tolist(), found.rows.tolist()) == ([3, 4, 2], [0, 2, 3])


@pytest.mark.parametrize(
    ("text", "options"),
    [("m\n5 ± 1\n<7\n8 ± 2\n>9\n", {}), ("m,e\n5,1\n<7,\n8,2\n>9,0\n", {"errors": "e"})],
)
def test_limits_beside_errors(read, text, options):
    found = read(text, **options)
    assert (found.lower.tolist(), found.upper.tolist()) == ([5, -INF, 8, 9], [5, 7, 8, INF])
    assert (found.errors.tolist(), found.notes) == ([1, 0, 2, 0], ())


def test_limits_beside_errors_are_fitted_and_saved(read, tmp_path):
    measured = np.random.default_rng(0).normal(10, np.hypot(1, 2), 400)
    found = read("m\n" + "".join(f"{x:.6f} ± 2\n" for x in measured) + "<10\n>10\n")
    fit = rjmix.fit(found, sweeps=1000, burn=200, chains=1, seed=1)
    fit.save(tmp_path / "run.nc")
    saved = rjmix.load(tmp_path / "run.nc").observations
    for field in ("lower", "upper", "errors"):
        assert getattr(saved, field).tolist() == getattr(found, field).tolist()
    # The true sd is 1; it would be 2.2 if the errors were lost.
    assert fit.groups(1).components["sd"].iloc[0] < 1.7


def test_short_rows_are_not_ranges_with_a_decimal_comma(read):
    assert read("x,ages,remark\n20,20-29,b\n17,20-29,a\n35,30-39\n88,20-29\n", "x").n == 4


def test_whole_numbers_beside_classes_are_read_with_a_warning(read):
    found = read("mass,ages\n79,30-39\n181,30-39\n113,20-29\n98,30-39\n")
    assert found.x.tolist() == [79, 181, 113, 98]
    assert "since ages holds" in found.notes[0]


def test_a_limit_flag_far_down_is_pointed_out(read):
    text = "l_X,X\n" + "".join(f",{at}.5\n" for at in range(1500))
    assert read(text, "X").notes == ()
    assert "l_X marks some values as limits" in read(text + "<,3.2\n", "X").notes[0]


def test_errors_named_two_sigma_are_pointed_out(read):
    assert "one standard error" in read("v,e (2σ)\n1.5,1\n2.5,2\n", "v", errors="e").notes[0]


def test_each_group_has_its_own_form(tmp_path):
    cells = {
        "a": ["1 ± 0.1", "2 ± 0.2"],
        "b": ["<1", "3"],
        "c": ["5 g", "6 g"],
        "d": ["1 g", "2 m"],
    }
    rows = [f"{group},{cells[group][at]}\n" for at in range(2) for group in cells]
    (tmp_path / "g.csv").write_text("site,x\n" + "".join(rows), encoding="utf-8")
    groups = dict(read_groups(tmp_path / "g.csv", "site"))
    assert (groups["a"].x.tolist(), groups["a"].errors.tolist()) == ([1, 2], [0.1, 0.2])
    assert (groups["b"].lower.tolist(), groups["b"].upper.tolist()) == ([-INF, 3], [1, 3])
    assert (groups["c"].x.tolist(), groups["c"].unit) == ([5, 6], "g")
    assert "one unit throughout" in str(groups["d"])


@pytest.mark.parametrize(
    "text",
    [
        "v (km/s),e [m/s]\n1.5,100\n2.5,200\n",
        "v(km/s),e (1σ m/s)\n1.5,100\n2.5,200\n",
        "v,e\nkm/s,m/s\n1.5,100\n2.5,200\n",
        "v,e\n(km),(m)\n1.5,100\n2.5,200\n",
        "v,e\n1.5 km,100 m\n2.5 km,200 m\n",
        "v (km),e\n1.5,100 m\n2.5,200 m\n",
        "v (°C),e (K)\n1.5,0.1\n2.5,0.2\n",
        "v (Ma),e (1σ)\n1.5,0.1\n2.5,0.2\n",
        "v (Ma),e (SD)\n1.5,0.1\n2.5,0.2\n",
        "v (%),e (%)\n1.5,0.1\n2.5,0.2\n",
    ],
)
def test_errors_take_the_unit_of_the_values(read, text):
    pytest.importorskip("astropy")
    found = read(text, "v", errors="e")
    assert (found.x.tolist(), found.errors.tolist()) == ([1.5, 2.5], [0.1, 0.2])


def test_upper_ends_take_the_unit_of_the_lower(read):
    pytest.importorskip("astropy")
    found = read("lo (km),hi (m)\n1,1100\n2,\n", lower="lo", upper="hi")
    assert found.upper.tolist() == [1.1, INF]


@pytest.mark.parametrize(
    ("header", "message"),
    [("v (km/s),e (kg)", "'kg' to 'km/s'"), ("v (kg),e (%)", "relative"), ("v,e (%)", "relative")]
    + [(h, "relative") for h in ("v,% error", "v,err_pct", "v,RSD", "v (%),rel. error (%)")],
)
def test_units_that_do_not_convert_are_named(read, header, message):
    with pytest.raises(rjmix.InputError, match=message):
        read(header + "\n1.5,1\n2.5,2\n", "v", errors=2)


@pytest.mark.parametrize("values", ["1.5 2.5 7.5 8.5 9.5", "9172 9350 16084 19440 32789"])
def test_a_dat_file_with_more_values_than_its_count(read, values):
    for text in ("4\n" + values, "4\n" + values.replace(" ", "\n")):
        with pytest.raises(rjmix.InputError, match=r"starts with 4.*but 5 values"):
            read(text, name="g.dat")
        assert read(text, "all", skip=1, name="g.dat").n == 5


def test_a_dat_file_of_whole_numbers_keeps_its_first(read):
    found = read("4\n1\n7\n3\n9\n5\n", name="g.dat")
    assert found.x.tolist() == [4, 1, 7, 3, 9, 5]
    assert re.search("read as a value.*count", found.notes[0])


def test_twenty_thousand_columns(read):
    values = np.random.default_rng(0).normal(size=(3, 20_000)).round(4)
    lines = [[f"gene{at}" for at in range(20_000)], *values.astype(str)]
    text = "\n".join(map(",".join, lines))
    assert read(text, "gene19999").x.tolist() == values[:, -1].tolist()
    with pytest.raises(rjmix.InputError, match="20000 numeric columns"):
        read(text)


def test_old_mac_lines_are_counted_before_any_is_parsed(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_ROWS", 5)
    with pytest.raises(rjmix.InputError, match="more than 5 rows"):
        read("words\r" * 10)


def test_units_may_follow_a_slash_but_a_lone_ratio_has_none(tmp_path):
    rows = "\n12.5,300\n13.1,200\n"
    for header, errors in (("v / km/s,e / (m/s)", [0.3, 0.2]), ("Fe / H,e (dex)", [300, 200])):
        (tmp_path / "a.csv").write_text(header + rows)
        assert rjmix.read(tmp_path / "a.csv", 1, errors=2).errors == pytest.approx(errors)
