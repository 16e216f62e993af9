"""Tables of several variables as people keep them. One column of each must read alike."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import rjmix
from rjmix.cli import main
from rjmix.cli.commands import app
from rjmix.model.data.observations import sample_of
from rjmix.readers.observations import read_groups

X = np.random.default_rng(4).uniform(10, 40, (9, 3)).round(1)
CELLS = [[f"{value:.1f}" for value in row] for row in X]
LABELLED = [[f"S{letter}", *cells] for letter, cells in zip("ABCDEFGHI", CELLS, strict=True)]
NAMES = ["length", "width", "depth"]
FORMS = ["comma", "semicolon", "tab", "xlsx"]


def printed(values, digits=1):
    return [f"{value:.{digits}f}" for value in values]


def stored(cell):
    try:
        return float(cell) if "." in cell else int(cell)
    except ValueError:
        return cell or None


@pytest.fixture
def write(tmp_path):
    def write(rows, form="comma"):
        path = tmp_path / "table"
        if form == "xlsx":
            book = pytest.importorskip("openpyxl").Workbook()
            for row in rows:
                book.active.append(list(map(stored, row)))
            book.save(path)
            return path
        mark = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}[form]
        text = "".join(mark.join(row) + "\n" for row in rows)
        path.write_text(text.replace(".", ",") if mark == ";" else text, encoding="utf-8")
        return path

    return write


def check(path, columns, x=X, rows=None, **options):
    """Several columns, and the last alone, give these values and positions."""
    several = rjmix.read(path, columns=columns, resolution=0, **options)
    one = rjmix.read(path, columns[-1], resolution=0, **options)
    assert (several.x.tolist(), one.x.tolist()) == (x.tolist(), x[:, -1].tolist())
    for found in (several, one):
        assert (found.rows if found.rows is None else found.rows.tolist()) == rows
    return several


def test_the_shared_untidy_tables(shared):
    for module in ("openpyxl", "pyarrow"):
        pytest.importorskip(module)
    for case in json.loads((shared / "untidy_tables/expected.json").read_text(encoding="utf-8")):
        found = rjmix.read(shared / "untidy_tables" / case["file"], **case["arguments"])
        for field, right in case["right"].items():
            assert getattr(found, field).tolist() == right, case["file"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "names", ["2019 2020 2021", "450 532 635", "450.5 532.1 635.8", "15 20 25", "1043 217 1185"]
)
def test_numbers_as_names(write, form, names):
    names = names.split()
    check(write([names, *CELLS], form), [1, 2, 3])
    check(write([["Spectra"], ["", *names], *LABELLED], form), [2, 3, 4])
    path = write([["country", *names], *LABELLED], form)
    check(path, [2, 3, 4])
    if form != "semicolon":
        assert check(path, names).variables == tuple(names)


@pytest.mark.parametrize(("top", "position"), [([], "5"), ([NAMES], "5"), ([NAMES], "100")])
def test_a_mistaken_position_makes_no_header_of_the_data(write, top, position):
    with pytest.raises(rjmix.InputError, match="has no column"):
        rjmix.read(write([*top, ["0", "0.5", position], *CELLS[:2]]), position)


def test_a_year_may_be_given_as_a_number(write):
    check(write([["id", "2019", "2020", "2021"], *LABELLED]), [2019, 2020, 2021])


@pytest.mark.parametrize("first", ["-999 -999 -999", "0 0 0", "12 25 31", "95.5 81.2 99.9"])
def test_an_odd_first_row_of_data_is_no_header(write, first):
    path = write([first.split(), *CELLS])
    check(path, [1, 2, 3], np.vstack([list(map(float, first.split())), X]))


SUM, MEAN, SD = printed(X.sum(0)), printed(X.mean(0), 2), printed(X.std(0, ddof=1), 2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "footer",
    [
        [["", *SUM]],
        [["All", *SUM]],
        [["Total", *SUM]],
        [["Yhteensä", *SUM]],
        [["", *printed(X.mean(0))]],
        [["Media", *MEAN]],
        [["", "", "", ""], ["Keskiarvo", *MEAN], ["Keskihajonta", *SD], ["Lkm", "9", "9", "9"]],
        [["Yhteensä", *SUM], ["Mittelwert", *MEAN]],
    ],
)
def test_totals_are_left_out_wherever_their_label_stands(write, form, footer):
    rows = [["id", *NAMES], *LABELLED, *footer]
    assert "left out" in check(write(rows, form), NAMES).notes[0]
    last = check(write([[*row[1:], row[0]] for row in rows], form), NAMES)
    assert "read as data" not in " ".join(last.notes)
    assert rjmix.read(write([row[1:] for row in rows], form), columns=NAMES).n == len(X)


@pytest.mark.parametrize("label", ["", "Total"])
def test_a_marked_total_may_be_out_of_date(write, label):
    rows = [["id", *NAMES], *LABELLED, [label, *printed(X[:-1].sum(0))]]
    check(write([[*row[1:], row[0]] for row in rows]), NAMES)


def test_a_summary_below_the_data(write):
    summary = [[name, *printed(row, 4)] for name, row in pd.DataFrame(X).describe().iterrows()]
    check(write([["id", *NAMES], *LABELLED, *summary]), NAMES)


def test_a_total_of_small_counts_takes_no_data_along(write):
    x = np.random.default_rng(1).poisson(2, (60, 3))
    x[-3:] = [[2, 2, 2], [1, 2, 1], [0, 0, 0]]
    check(write([NAMES, *x.astype(str), x.sum(0).astype(str)]), NAMES, x)


def test_a_total_on_top_keeps_its_place(write):
    path = write([["id", *NAMES], ["World", *SUM], *LABELLED])
    assert warnings_of(check(path, NAMES, rows=list(range(1, 10)))) == []


def test_rows_that_are_merely_named_like_totals_are_data(write):
    rows = [["media", "1", "2"], ["law", "2", "1"], ["arts", "3", "2"], ["all", "4", "2"]]
    rows += [[name, str(at), "1"] for at, name in enumerate(["soma", "x", "y"], 5)]
    assert rjmix.read(write([["field", "n", "v"], *rows])).x.tolist() == [2, 1, 2, 2, 1, 1, 1]


@pytest.mark.parametrize("label", ["", "Yhteensä"])
def test_a_total_does_not_make_a_variable_of_the_row_numbers(write, label):
    rows = [[str(at + 1), *cells] for at, cells in enumerate(CELLS)]
    path = write([["rank", *NAMES], *rows, [label, *SUM]])
    assert rjmix.read(path, columns="all").x.tolist() == X.tolist()


def test_a_total_is_no_group(write):
    rows = [["AB"[at % 2], *cells] for at, cells in enumerate(CELLS)]
    path = write([["site", *NAMES], *rows[:2], [""] * 4, *rows[2:], ["", *SUM]])
    groups = dict(read_groups(path, "site", columns=NAMES))
    assert {name: found.rows.tolist() for name, found in groups.items()} == {
        "A": [0, 3, 5, 7, 9],
        "B": [1, 4, 6, 8],
    }


def test_data_do_not_pass_for_names_or_totals(write):
    random = np.random.default_rng(0)
    laws = [random.normal, random.lognormal, random.poisson, random.standard_cauchy]
    for _ in range(200):
        x = laws[random.integers(4)](size=(random.integers(12, 40), random.integers(2, 5)))
        path = write([[f"{value:g}" for value in row] for row in x.round(random.integers(1, 4))])
        assert rjmix.read(path, 2, separator="comma", decimal=".", resolution=0).n == len(x)


@pytest.mark.parametrize("form", ["comma", "semicolon", "tab", "space"])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize("names", [NAMES, ["2019", "2020", "2021"]])
def test_rs_row_names(write, form, quote, header, names):
    numbers = [7, 33, 8, 47, 48, 53, 68, 80, 79]
    rows = [[f"{quote}{n}{quote}", *cells] for n, cells in zip(numbers, CELLS, strict=True)]
    path = write([[quote + name + quote for name in names], *rows], form)
    check(path, names, header=header)
    assert rjmix.read(path, columns="all", header=header).x.tolist() == X.tolist()


def test_rs_row_names_of_a_resample_above_a_total(write):
    labels = ["7", "7.1", "8", "33", "47", "47.1", "53", "68", "79", "Sum"]
    rows = [[label, *cells] for label, cells in zip(labels, [*CELLS, SUM], strict=True)]
    check(write([NAMES, *rows], "tab"), NAMES, header=True)


def test_rs_row_names_pasted_into_a_sheet_are_pointed_out(write):
    path = write([NAMES, *([str(7 * at + 3), *row] for at, row in enumerate(CELLS))], "xlsx")
    assert "R's row names" in rjmix.read(path, columns=NAMES).notes[0]


@pytest.mark.parametrize("form", [*FORMS, "space"])
@pytest.mark.parametrize("names", [NAMES, ["2019", "2020", "2021"]])
def test_a_row_of_bare_units(write, form, names):
    path = write([["id", *names], ["-", "mm", "µm", "g"], *LABELLED], form)
    check(path, names)
    assert rjmix.read(path, names[1]).unit == "µm"


def test_units_and_a_mean_beside_a_preamble_and_numeric_labels(write):
    rows = [[*cells, str(at + 1)] for at, cells in enumerate(CELLS)]
    top = [["Site:", "North"], ["Year:", "2020"], [], [*NAMES, "id"], ["mm", "mm", "g", ""]]
    check(write([*top, *rows, [*printed(X.mean(0)), "Mean"]]), NAMES)


def warnings_of(found):
    return [each.code for each in sample_of(found).findings if each.level == "warning"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "top",
    [
        [["Year:", "2020"]],
        [["Year:", "2020"], [], ["id", "450", "532", "635"]],
        [["", "yield", "yield", "yield"], ["id", "2019", "2020", "2021"]],
        [["id", *NAMES], ["unit", "metres", "fathoms", "NTU"]],
    ],
)
def test_what_stands_above_the_data_is_no_data(write, form, top):
    check(write([*top, *LABELLED], form), [2, 3, 4])


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([["", "2019", "2020", "2021"], *LABELLED], "first_row_like_names"),
        ([["Average", *MEAN], *LABELLED], "subtotals_read"),
        ([*LABELLED[:4], ["A Total", *printed(X[:4].sum(0))], *LABELLED[4:]], "subtotals_read"),
        ([*LABELLED, ["Min", *printed(X.min(0))], ["Max", *printed(X.max(0))]], "totals_read"),
        ([*LABELLED, ["", *printed(X[5:].sum(0))]], "totals_read"),
        ([*LABELLED, ["n", "9", "9", "9"]], "totals_read"),
    ],
)
def test_a_doubtful_row_is_kept_and_pointed_out(write, rows, code):
    found = rjmix.read(write([["id", *NAMES], *rows]), columns=NAMES, resolution=0)
    assert found.n == len(rows)
    assert code in warnings_of(found)


def test_rs_named_rows_pasted_into_a_sheet_are_pointed_out(write):
    found = rjmix.read(write([NAMES, *LABELLED], "xlsx"), "width", resolution=0)
    assert "header_may_be_shifted" in warnings_of(found)


def test_a_person_named_max_may_have_the_median(write):
    found = rjmix.read(write([["id", *NAMES], *LABELLED, ["Max", *printed(np.median(X, 0))]]), 2)
    assert found.n == 10


def test_a_coarsely_rounded_mean_is_pointed_out(write):
    x = np.random.default_rng(5).uniform(10, 40, (12, 3)).round(1)
    path = write([NAMES, *map(printed, x), printed(x.mean(0), 0)])
    assert "totals_read" in warnings_of(rjmix.read(path, columns=NAMES))


def test_repeated_names_are_told_apart(write):
    found = check(write([["size", "size", "depth"], *CELLS]), [1, 2, 3])
    assert found.variables == ("size_1", "size_2", "depth")


@pytest.mark.parametrize("form", FORMS[:3])
@pytest.mark.parametrize("mark", ";,|")
def test_another_separator_in_a_name(write, form, mark):
    name = f"length (mm{mark} dry)"
    name = f'"{name}"' if (form, mark) in [("comma", ","), ("semicolon", ";")] else name
    check(write([[name, *NAMES[1:]], *CELLS], form), [1, 2, 3])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("place", [0, 1, 8])
def test_an_empty_row_counts_among_the_data_and_not_around_them(write, form, place):
    empty = ["", "", ""]
    path = write([empty, NAMES, *CELLS[:place], empty, *CELLS[place:], empty, empty], form)
    found = check(path, NAMES, rows=[row for row in range(10) if row != place])
    assert found.notes[-1].startswith("1 of 10 rows was left out")


def test_all_columns_are_variables(write):
    rows = [[str(at + 1), *row] for at, row in enumerate(LABELLED)]
    path = write([["n", "name", *NAMES], *rows])
    assert rjmix.read(path, columns=["all"]).variables == tuple(NAMES)
    assert rjmix.read(path, columns="all", counts="n").n == 45
    assert rjmix.read(write([["all", "b", "c"], *CELLS]), columns="all").name == "all"


def test_only_lost_rows_are_a_warning(write):
    path = write([["2019", "2020", "2021"], ["NA", "1.5", "NA"], ["", "", ""], *CELLS])
    for columns in (["2019"], ["2019", "2020"]):
        header, missing, *_ = sample_of(rjmix.read(path, columns=columns)).findings
        assert (header.code, header.level) == ("numbers_as_names", "note")
        assert (missing.code, missing.level) == ("missing_rows", "warning")
        assert (missing.figures["dropped"], missing.figures["total"]) == (2, 11)


def test_audit_gives_the_readers_notes_as_text(write):
    k = np.random.default_rng(0).integers(2, 5, 200).astype(str)
    path = write([["components"], *zip(k)])
    assert rjmix.audit(path, n=30).warnings[0].startswith("The column components was taken")


def run(capsys, *arguments):
    with pytest.raises(SystemExit, match="0"):
        main(list(map(str, arguments)))
    return capsys.readouterr()


@pytest.mark.parametrize("columns", [["all"], ["length", "--columns", "width,depth"]])
def test_the_command_fits_the_right_cells(write, tmp_path, capsys, columns):
    path = write([["id", *NAMES], *LABELLED[:3], [""] * 4, *LABELLED[3:], ["All", *SUM]])
    short = ["--sweeps", 200, "--burn", 100, "--seed", 1, "--cores", 1]
    run(capsys, "fit", path, "--columns", *columns, *short, "--memberships", tmp_path / "m.csv")
    table = pd.read_csv(tmp_path / "m.csv")
    assert table["row"].tolist() == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    assert table.iloc[:, -3:].to_numpy().tolist() == X.tolist()


def test_an_overridden_option_is_pointed_out(capsys):
    assert "--n is repeated" in run(capsys, "bounds", "--n", 5, "--n", 9).err
    assert run(capsys, "bounds", "--n", 9, "--json", "--json").err == ""


def test_help_shows_no_names_of_types(capsys):
    for command in [[], *([each.callback.__name__] for each in app.registered_commands)]:
        assert not re.search(r"<[a-z]", run(capsys, *command, "--help").out)
