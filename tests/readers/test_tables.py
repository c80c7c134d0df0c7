"""Event files as people save them."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poisson_bart.base.errors import InputError, LimitError
from poisson_bart.domain import limits
from poisson_bart.readers.formats import frames, unpacking
from poisson_bart.readers.formats.sources import Source
from poisson_bart.readers.pattern import Reading, load_pattern

CLEAN = "x,y\n1.5,1200.25\n-3,4\n"
POINTS = [[1.5, 1200.25], [-3, 4]]


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, window=None, **options):
        path = tmp_path / "events.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_pattern(path, window, **options)

    return save_and_read


@pytest.mark.parametrize("columns", [None, "x,y"])
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", "  ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,\n", "\n  \n")),
        CLEAN.strip(),
        "Survey 2024\n\n" + CLEAN,
        "Site,Oak wood\nRows,2\n\n" + CLEAN,
        "# made by hand\n# x y\n1.5 1200.25\n-3 4\n",
        "Position,\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
        " X , Y \n1.5,1200.25\n-3,4\n",
        'sep=;\n"x";"y"\n"1,5";"1.200,25"\n-3;4\n',
        "x;y\n1,5;1\u00a0200,25\n\u22123;4\n",
        'x,y\n15e-1,"1,200.25"\n-\uff13,4.\n',
        ",x,y\n0,1.5,1200.25\n1,-3,4\n",
        'x,y,tree\n1.5,1200.25,"érable; a, b"\n-3,4,"two\nlines"\n'.encode("cp1252"),
        'x\ty\ttree\n1.5\t1200.25\t"big" oak\n-3\t4\telm\n',
    ],
)
def test_a_file_reads_as_the_clean_one(read, content, columns):
    assert read(content, columns=columns).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1252", "côte,höhe"), ("cp1251", "широта,долгота"), ("gbk", "经度,纬度")],
)
def test_column_names_are_found_in_legacy_encodings(read, encoding, names):
    content = CLEAN.replace("x,y", names).encode(encoding)
    assert read(content, columns=names).points.tolist() == POINTS


def test_columns_come_in_the_order_asked(read):
    pattern = read("Easting_M,North m\n1,2\n3,5\n", columns=["north_m", "easting m"])
    assert pattern.points.tolist() == [[2, 1], [5, 3]]


@pytest.mark.parametrize(
    ("content", "points", "note"),
    [
        ("1.5,1200.25\n-3,4\n", POINTS, "no header"),
        ("Trees\n1.5,1200.25,oak\n-3,4,elm\n", POINTS, "no header"),
        ("Title\nSubtitle\nyear\n1.5\n2\n", [[1.5], [2]], "Skipped 2 lines above"),
        ("year\n1,5\n2,25\n", [[1.5], [2.25]], "decimal commas"),
        ("year\n1\n\n2\n", [[1], [2]], "1 blank line"),
        ("day\n43900\n43950\n", [[43900], [43950]], "spreadsheet's dates"),
        ('x,note\n1,"a\n2,"\n3,a\n', [[1], [3]], "several lines, from line 2"),
    ],
)
def test_what_was_assumed_is_noted(read, content, points, note):
    pattern = read(content)
    assert pattern.points.tolist() == points
    assert note in " ".join(pattern.notes)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("x,z\n1,2\n", "no column 'y'.*'x', 'z'"),
        ("x,y,y\n1,2,3\n", "2 columns are named 'y'"),
        ("x,y\n1,2\n1,5,2,5\n", "line 3 has 4 fields"),
        ("x y z\n1 2 3\n4 5\n", "line 3 has 2 fields"),
        ('x,y,n\n1,2,"open, and\n3,4,b\n', "line 2 has a quotation mark"),
        ("x,y\nm,m\n1,2\n", "line 2, column 'x': 'm' is not a number"),
        ("x,y\n1,2\n1_0,3\n", "line 3, column 'x': '1_0'"),
        ("x,y\n1,2\n4\u00b2,3\n", "line 3, column 'x'"),
        ("x;y\n1.234;2\n3;4\n", "line 2, column 'x': '1.234' may have.*--decimal"),
        ("x\ty\n1,234\t2\n3\t4\n", "'1,234' may have"),
        ("x;y\n1,5;2\n2.5;4\n", "line 3.*with the decimal mark ','"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4 starts with 'Total'"),
        ("x,y\n1,2\n\nNA,3\n4,\n5,inf\n6,7\n", "3 of 5 events.*'x' or 'y': lines 4, 5, 6"),
        ('{"type": "Point"}', "JSON"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"PK\x03\x04 cut short", "archive or workbook is cut short"),
        (bytes(range(256)) * 9, "not text"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(read, content, cause):
    with pytest.raises(InputError, match=f"events.csv: .*{cause}"):
        read(content, columns="x,y")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("t\n12h30\n13h40\n", "line 2, column 't'"),
        ("lat;lon\n45°N;3°E\n46°N;4°E\n", "line 2, column 'lat'"),
        ("x,y,s\n1,,a\n,,b\n1,2,c\n3,5,d\n4,4,d\n", "2 of 5 events.*lines 2, 3"),
        ("x,y\nfoo,bar\n1,2\n3,5\n", "line 2, column 'x'"),
    ],
)
def test_unreadable_events_are_not_taken_for_titles(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_field_may_hold_a_whole_shape(read):
    assert len(read(f"x,shape\n1,{'a' * 200_000}\n2,b\n").points) == 2


def test_a_header_of_positions_is_not_taken_for_an_event(read):
    with pytest.raises(InputError, match="names or an event"):
        read("0,1\n0.5,0.25\n0.75,0.5\n")


@pytest.mark.parametrize(("mark", "value"), [(".", 1.234), (",", 1234)])
def test_the_decimal_option_settles_an_ambiguous_number(read, mark, value):
    assert read("x;y\n1.234;2\n3;4\n", decimal=mark).points[0, 0] == value


def test_limits_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EVENTS", 10)
    with pytest.raises(LimitError, match="rows"):
        read("x\n" + "1\n" * 1000)
    monkeypatch.setattr(unpacking, "MAX_FILE_BYTES", 10)
    with pytest.raises(LimitError, match="bytes"):
        read(CLEAN)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot read it"):
            load_pattern(path)


def test_workbooks_keep_their_types_and_ask_for_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, x in (("May", 1.234), ("June", 0.1 + 0.2)):
        sheet = book.create_sheet(title)
        for row in (["Survey"], [], ["X", "When"], [x, datetime.datetime(1970, 1, 2, 12)]):
            sheet.append(row)
        sheet.append(["2,5", "1970-01-04", "a remark"])
    book.save(path := tmp_path / "events.xlsx")
    for columns in ("x,when", None):
        with pytest.raises(InputError, match=r"several sheets hold data \('May', 'June'\)"):
            load_pattern(path, columns=columns)
    with pytest.raises(InputError, match="no sheet 'July'"):
        load_pattern(path, sheet="July")
    pattern = load_pattern(path, columns="x,when", sheet="may")
    assert pattern.points.tolist() == [[1.234, 1.5], [2.5, 3.5]]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7), st.text(max_size=8)), min_size=1
    ),
    st.sampled_from([",.", ";,", "\t,", "\t.", "|."]),
)
def test_every_digit_survives_whatever_stands_beside_it(tmp_path_factory, rows, style):
    path, (separator, mark) = tmp_path_factory.mktemp("digits") / "events.csv", style
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(["x", "y", "remark"])
        for *numbers, text in rows:
            writer.writerow([*(repr(number).replace(".", mark) for number in numbers), text])
    pattern = load_pattern(path, [(-1e7, 1e7)] * 2, columns="x,y", decimal=mark)
    assert np.array_equal(pattern.points, [row[:2] for row in rows])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text('xy012,;.\t "\n-:/#eT', max_size=40), st.sampled_from([None, "x", "x,y"]))
def test_any_text_gives_events_or_a_message(tmp_path_factory, text, columns):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        pattern = load_pattern(path, columns=columns)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert pattern.window.contains(pattern.points).all()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("columns", [None, "x,y"])
@pytest.mark.parametrize(
    "content",
    [
        *(library.compress(CLEAN.encode()) for library in (bz2, lzma)),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        zipped(**{"a/b.csv": CLEAN, "README.txt": "hello", "__MACOSX/a/._b.csv": "junk"}),
        zipped(**{"occurrence.txt": CLEAN, "verbatim.txt": "x\n1", "meta.xml": "<a/>"}),
        pd.DataFrame(POINTS, [7, 3], ["x", "y"]).assign(tree="oak").to_parquet(),
        '"x" "y"\n"1" 1.5 1200.25\n"2" -3 4\n',
        '"x","y"\n"b",1.5,1200.25\n"a",-3,4\n',
        "x\ty\n4\t1.5\t1200.25\n9\t-3\t4\n",
        '# a "note\nx,y\n1.5,1200.25\n#7,8\n  # 2024-01-01, paused\n-3,4\n# end\n',
        "# made by hand\n#id|x|y\n# ---\na|1.5|1200.25\nb|-3|4\n",
        "% a note\nx,y\n1.5,1200.25\n// paused\n-3,4\n",
        "x y\n1.5 1200.25  # the first, an oak\n-3 4\n",
        "x,y,remarks\n1.5,1200.25,\n-3,4,\n",
        "x,y\n1.5,1200.25\nx,y\n-3,4\n",
        "id,x,y\n#a,1.5,1200.25\nb,-3,4\n",
        'x,y,tag\n1.5,1200.25,"an\n#oak"\n-3,4,elm\n',
        *(f'x{s}y{s}n\n1.5{s}1200.25{s}"Old mill\n-3{s}4{s}pipe 12"\n' for s in "\t,|"),
        'x\ty\tn\n1.5\t1200.25\t"Old mill\n-3\t4\n',
    ],
    ids=lambda content: content if isinstance(content, str) else "packed",
)
def test_no_row_is_lost_or_shifted(read, content, columns):
    assert read(content, columns=columns).points.tolist() == POINTS


def test_a_comma_after_the_seconds_parts_columns_if_the_header_has_two(read):
    rows = "2024-01-01 12:30:00,5\n2024-01-02 12:30:00,25\n"
    assert read("time,depth\n" + rows).points[:, 1].tolist() == [5, 25]
    assert read("time\n" + rows).window.to_text(0, read("time\n" + rows).points[1]) == [
        "2024-01-02T12:30:00.250"
    ]
    with pytest.raises(InputError, match="line 2, column 'time'"):
        read("time\n2024-01-01 12.30\n2024-01-02 14.15\n")


def test_a_comment_above_one_column_names_it_only_if_asked(read):
    content = "# unit 4\n# seconds\n0.5\n# pause\n0.75\n"
    assert read(content).window.names == ("x1",)
    assert read(content, columns="seconds").points.tolist() == [[0.5], [0.75]]
    assert len(read("case,x\n#1,0.5\n#2,0.7\n#3,0.9\n", columns="x").points) == 3
    with pytest.raises(InputError, match="1 of 3 events has a missing"):
        read("x,y\n1,2\n#N/A,3\n4,5\n")


def test_one_of_several_files_in_an_archive_must_be_chosen(read):
    content = zipped(**{"a.csv": "x\n1\n2\n", "b.csv": CLEAN})
    with pytest.raises(InputError, match=r"several files \('a.csv', 'b.csv'\).*--sheet"):
        read(content)
    assert read(content, sheet="b.csv").points.tolist() == POINTS


def test_archives_past_the_limits_are_refused(read, monkeypatch):
    text = ("x\n" + "1\n" * 5000).encode()
    for module in (unpacking, frames):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 5000)
    monkeypatch.setattr(unpacking, "MAX_ARCHIVE_MEMBERS", 2)
    for content in (
        *(library.compress(text) for library in (gzip, bz2, lzma)),
        gzip.compress(text) + gzip.compress(b"1\n"),  # It declares only its last part's size.
        zipped(a=text),
        zipped(a="1", b="2", c="3"),
        pd.DataFrame({"x": np.ones(5000)}).to_parquet(),
    ):
        with pytest.raises(LimitError):
            read(content)


def test_formulas_with_no_stored_value_are_refused_where_they_matter(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y"], [1, "=1+1"], [2, 3], [4, "=2+2"]):
        book.active.append(row)
    book.save(path := tmp_path / "events.xlsx")
    with pytest.raises(InputError, match=r"2 rows hold formulas with no stored value \(2, 4\)"):
        load_pattern(path)
    assert load_pattern(path, columns="x").points.tolist() == [[1], [2], [4]]


@pytest.mark.parametrize("seed", range(12))
def test_a_long_file_keeps_each_row_and_its_line_whatever_lies_between(tmp_path, seed):
    rng, mark = np.random.default_rng(seed), ",;\t"[seed % 3]
    between = ["", "# pause", mark * 2, mark.join("xyn")]
    remarks = ['"a"', f'"a{mark}b"', '"two\nlines"', "a\fb", 'pipe 5"']
    lines, expected, number = [mark.join("xyn")], [], 1
    for x in range(2000):
        if rng.random() < 0.003:
            lines.append(between[rng.integers(4)])
            number += 1
        remark = remarks[rng.integers(5)] if rng.random() < 0.003 else remarks[0] * (seed % 2)
        lines.append(f"{x}{mark}{-x}{mark}{remark}")
        expected.append((number + 1, str(x), str(-x)))
        number += 1 + remark.count("\n")
    (path := tmp_path / "long.csv").write_text("\n".join(lines) + "\n" * (seed % 4))
    table = Source(path, "", Reading()).table(["x", "y"])
    assert list(zip(table.rows, *table.columns, strict=True)) == expected
