"""The forms of a CSV file that are read, and those that are refused."""

import unicodedata

import pytest

from tests import oracle
from tests.doubts import stop_of
from tests.read.small_table import BODY, CSV, ROWS, assert_read, each_row
from tests.support import near

GERMAN = CSV.replace(",", ";").replace(".", ",")
NAMED = each_row("name,y,w,p", "n{n},{}")
ACCENTED = each_row("Straße,y,w,p", "café €{n},{}")

FORMS = {
    "plain": CSV,
    "no final line end": CSV.rstrip(),
    "semicolons": CSV.replace(",", ";"),
    "semicolons and decimal commas": GERMAN,
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "spaces": CSV.replace(",", " "),
    "aligned with spaces": "  " + CSV.replace(",", "    ").replace("\n", " \n  "),
    "space after each comma": CSV.replace(",", ", "),
    "sep line": "sep=;\n" + GERMAN,
    "sep line after a BOM": "\ufeffsep=;\r\n" + GERMAN,
    "UTF-8 BOM": "\ufeff" + CSV,
    "UTF-16": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE without BOM": CSV.encode("utf-16-be"),
    "Windows-1252": ACCENTED.encode("cp1252"),
    "Latin-1": ACCENTED.replace("€", "\x81").encode("latin-1"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "blank rows": "\n" + CSV.replace("\n", "\n\n") + "  \n",
    "blank CRLF rows": CSV.replace("\n", "\r\n\r\n"),
    "rows of bare separators": ",,\n" + CSV.replace("\n", "\n,,\n") + ",,,,\n",
    "title": "Motor portfolio, 2025\nexported by pricing\n\n" + CSV,
    "title padded by Excel": "Bestand;;\n;;\n" + GERMAN,
    "title with a quote": 'The 5" report\n' + CSV,
    "comments that name the columns": "# y,w,p are the columns\n# y: claims\n" + CSV,
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators on rows only": each_row("y,w,p", "{},"),
    "trailing separator on the header only": "y,w,p,\n" + BODY,
    "all quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in CSV.split()),
    "quoted decimal commas": "".join('"' + r.replace(";", '","') + '"\n' for r in GERMAN.split()),
    "quoted separators": each_row("note,y,w,p", '"a, ""b""; c",{}'),
    "quoted line breaks": each_row("note,y,w,p", '"one\n\ntwo, three",{}'),
    "line break in a name": each_row('"the\nnote",y,w,p', "a,{}"),
    "stray quote inside a field": each_row("note,y,w,p", '17" wheel,{}'),
    "one stray quote opening a field": NAMED.replace("n2", '"n2'),
    "backslashed quotes": each_row("note,y,w,p", r'"say \"a, b\"",{}'),
    "spaces around names": " y , w , p \n" + BODY,
    "another letter case": "Y,W,P\n" + BODY,
    "exact case wins": each_row("P,y,w,p", "{n},{}"),
    "pandas index": each_row(",y,w,p", "{n},{}"),
    "R write.csv": each_row('"","y","w","p"', '"{n}",{}'),
    "R header one name short": each_row('"y","w","p"', '"{n}",{}'),
    "R write.table": each_row('"y","w","p"', '"{n}",{}').replace(",", " "),
    "unused name twice": each_row("a,a,y,w,p", "1,2,{}"),
    "label that recurs": each_row("cover,y,w,p", "Total,{}"),
    "NUL padding": each_row("name,y,w,p", "n{n}\0\0,{}"),
    "NUL padding in Windows-1252": each_row("name,y,w,p", "é{n}\0\0,{}").encode("cp1252"),
    "a start like that of zlib": each_row("x^2,y,w,p", "{n},{}"),
    "comments among the rows": CSV.replace("\n", '\n# next, 5" more\n#rows\n', 3),
    "comments among spaces": CSV.replace(",", " ").replace("\n", "\n# the next batch\n", 3),
    "header again": CSV.replace(ROWS[3], f"\ufeffy,w,p\n{ROWS[3]}"),
    "header again among line breaks": each_row("a,y,w,p", '"x\ny",{}') + "a,y,w,p\n",
    "NumPy savetxt": "# " + CSV.replace(",", " "),
    "NumPy savetxt with commas": "# " + CSV,
    "a column called #": each_row("#,y,w,p", "{n},{}").replace(",", " "),
    "bracketed numbers": "y,w,p\n"
    + "".join("[{}],np.float64({}),tensor([{}])\n".format(*r.split(",")) for r in ROWS),
    "equal twins": "y,w,p,p\n" + "".join(f"{row},{row.split(',')[2]}\n" for row in ROWS),
    "a huge quoted field": NAMED.replace("n1", '"' + "a b;c|" * 2_000_000 + '"'),
    "DOS end-of-file mark": CSV + "\x1a",
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_need_no_flag(score_file, form):
    outcome = score_file(FORMS[form])
    assert_read(outcome)
    assert outcome.err == ""


def test_first_legacy_byte_comes_late(score_file):
    text = each_row("name,y,w,p", "x" * 300_000 + ",{}").replace("x,0.5,2", "é,0.5,2")
    outcome = score_file(text.encode("cp1252"), "--by", "name")
    assert_read(outcome)
    assert {segment["by"]["name"][-1] for segment in outcome.json["segments"]} == {"x", "é"}


@pytest.mark.parametrize(
    ("encoding", "name", "keys"),
    [
        ("cp1252", "Größe", "a b c"),
        ("cp1252", "town", "Köln Köln Köln"),
        ("cp1252", "town", "Århus Süd Éire"),
        ("cp932", "地域", "東京都 大阪府 北海道"),
        ("gbk", "地区", "北京市 上海市 广东省"),
        ("big5", "地區", "臺北市 高雄市 新竹縣"),
        ("cp949", "지역", "서울특별시 부산 경기도"),
        ("utf-16-le", "город", "Москва Казань Омск"),
        ("utf-32", "town", "Köln Łódź Brno"),
    ],
)
def test_an_encoding_is_detected(score_file, encoding, name, keys):
    rows = [f"{key},{row}" for key, row in zip(keys.split() * 2, ROWS, strict=True)]
    outcome = score_file("\n".join([f"{name},y,w,p", *rows]).encode(encoding), "--by", name)
    assert_read(outcome)
    assert {segment["by"][name] for segment in outcome.json["segments"]} == set(keys.split())


def test_two_encodings_in_one_file_do_not_split_a_key(score_file):
    text = each_row("town,y,w,p", "Köln,{}")
    content = text.encode().replace("ö".encode(), "ö".encode("cp1252"), 3)
    assert "--encoding latin-1" in score_file(content, "--where", "town=Köln").error
    assert_read(score_file(content, "--encoding", "latin-1"))


def test_legacy_encoding_keeps_names_and_keys(score_file):
    [first, *_] = score_file(ACCENTED.encode("cp1252"), "--by", "Straße").json["segments"]
    assert first["by"] == {"Straße": "café €1"}


def test_name_in_another_unicode_form(score_file):
    text = each_row(unicodedata.normalize("NFD", "y,w,p,Prämie"), "{},{n}")
    assert score_file(text, "--pred", "Prämie").json["models"][1]["distinct"] == 6


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (CSV.replace(",", "~"), ["--separator", "~"]),
        (CSV.replace(",", "\t"), ["--separator", "tab"]),
        (CSV.encode("cp500"), ["--encoding", "cp500"]),
        ("1,2,3\n" + CSV, ["--skip-rows", "1"]),
        (CSV + "\nSource: pricing\n6 rows\n\n", ["--skip-footer", "2"]),
        (NAMED + "Total,8.25,6,1.1\n", ["--skip-footer", "1"]),
        (NAMED.replace("n6", "Total"), ["--skip-footer", "0"]),
        (NAMED.replace("n2", '"n2').replace("n4", 'n4"'), ["--no-multiline"]),
    ],
)
def test_overrides(score_file, content, flags):
    assert_read(score_file(content, *flags))


REFUSED = {
    "cut short": (CSV + "1.5,2", "Line 8 of data.csv has 2 fields where 3"),
    "short in an unused column": (each_row("y,w,p,a", "{},x") + "1,1,1\n", "Line 8 "),
    "unquoted comma": (NAMED.replace("n3", "Smith, J"), "Line 4 of data.csv has 5 fields"),
    "shifted onto a blank": (each_row("a,y,w,p,b", "{n},{},").replace("\n3,", "\n3,7,"), "Line 4 "),
    "shifted among quotes": (each_row("a,y,w,p", '"x",{}') + "1,2,3,4,5\n", "Line 8 "),
    "shifted after line breaks": (each_row("a,y,w,p", '"x\ny",{}') + "1,2,3,4,5\n", "Line 14 "),
    "value in a trailing field": (each_row("y,w,p", "{},") + "1,2,3,4\n", "Line 8 "),
    "unquoted decimal commas": (CSV.replace(".", ","), "Line 2 "),
    "cut inside quotes": (CSV + '1,1,"0.', "never closed"),
    "two stray quotes": (NAMED.replace("n2", '"n2').replace("n4", 'n4"'), "--no-multiline"),
    "total": (NAMED + "Total,8.25,6,1.1\n", "--skip-footer 1 to drop it, or --skip-footer 0"),
    "German total": (NAMED + "Gesamtergebnis,8.25,6,1.1\n,,,\n", "--skip-footer 1"),
    "needed name twice": (each_row("p,y,w,p", "1,{}"), "2 columns called 'p'"),
    "two other cases": (each_row("P, P,y,w", "1,{}"), "2 columns called 'p'"),
    "data above the header": (f"{ROWS[0]}\n{CSV}", "--skip-rows 1"),
    "another header": (CSV + "w,y,p\n" + BODY, "first 'w' at line 8"),
    "a row cut short after a #": (each_row("id,y,w,p", "#{n},{}") + "#7,1\n", "Line 8 "),
    "no header": (BODY, "has no header"),
    "no header, with names": (NAMED.partition("\n")[2], "has no header"),
    "one name short": (each_row("day,y,w,p", "d{n},{},x"), "header is one name short"),
    "NUL in a number": (CSV + "1,1,0.\0\0\n", "not a number"),
    "UTF-16 cut inside a letter": (CSV.encode("utf-16")[:-1], "--encoding"),
    "header only": ("y,w,p\n", "no rows"),
    "empty": ("", "no rows"),
    "too wide": ("a," * 100_001 + CSV, "more than 100,000 columns"),
    "line too long": (CSV + "1" * 17 * 2**20, "longer than 16 MB"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refusals_survive_missing_drop(score_file, form):
    content, message = REFUSED[form]
    assert message in score_file(content, "--missing", "drop").error


def test_errors_count_titles_and_blank_lines(score_file):
    assert "line 11 of data.csv" in score_file(f"Title\n\n{CSV}\n1,-1,1\n").error


def test_verbose_says_what_was_detected(score_file):
    said = score_file(("Bestand für 2025\n" + GERMAN).encode("cp1252"), "--verbose").err
    for finding in ("Windows-1252", "separator ';'", "header on line 2", "a decimal comma"):
        assert finding in said


@pytest.mark.parametrize(
    "text",
    [
        "y w p\n0 1 1\n\n1 2 2\n0 1 x\n",
        "  y\t w   p\r\n 0   1 1  \r\n\r\n 1\t2   2\r\n 0 1     x\r\n",
        '"y" "w" "p" "n"\n0 1 1 "a  b"\n\n1 2 2 ""\n0 1 x "c"\n',
        'y,w,p,n\n0,1,1,"a\n""b"", c"\n1,2,2,\n0,1,x,"d\ne"\n',
        'y,w,p,n\r\n0,1,1,"a\r\n\r\nb"\r\n0,1,x,\r\n1,2,2,"c\r\n"\r\n',
    ],
)
def test_spaces_and_line_breaks_keep_the_line_numbers(score_file, text):
    assert "first 'x' at line 5 " in score_file(text).error
    assert score_file(text.replace("x", "3")).gini == near(
        oracle.pairwise_gini([0, 1, 0], [1, 2, 3], [1, 2, 1])
    )


def test_line_breaks_beyond_the_sample(score_file):
    rows = ["0,1,1,a\n"] * 2000 + ['1,1,2,"b\nc\nd"\n'] * 20_000
    text = "y,w,p,n\n" + "".join(rows)
    result = score_file(text, "--by", "n").json
    assert [(s["by"]["n"], s["rows"]) for s in result["segments"]] == [
        ("a", 2000),
        ("b\nc\nd", 20_000),
    ]
    assert "first at line 62002 " in score_file(text + "1,1,,e\n").error
    assert "Line 62002 of data.csv has 5 fields" in score_file(text + '1,1,2,3,"e\nf"\n').error


def test_a_thousands_point_beyond_the_sample_of_decimal_commas(score_file):
    text = "d;y;w;p\n" + "31.01.2024;0;0,5;1\n" * 2000 + "31.01.2024;1;1.200;2\n"
    assert score_file(text).json["total_weight"] == 2200


@pytest.mark.parametrize("separator", [",", ";", "  ", "\t"])
@pytest.mark.parametrize("first_id", ["a", 'a"b'])  # a stray quote takes the row-by-row path
def test_a_row_of_units_is_left_out_with_a_warning(score_file, separator, first_id):
    rows = [f"{name},{row}" for name, row in zip([first_id, *"bcdef"], ROWS, strict=True)]
    text = "\n".join(["id,y,w,p", "(no),EUR,years,EUR", *rows, ""])
    outcome = score_file(text.replace(",", separator), "--strict")
    assert_read(outcome)
    assert "left out line 2 as units ('EUR')" in outcome.err


@pytest.mark.parametrize("row", ["a,EUR,years,EUR", ",EUR,1,EUR", ",EUR"])
def test_a_faulty_first_row_is_not_taken_for_units(score_file, row):
    rows = [f"{name},{row}" for name, row in zip("bcdefg", ROWS, strict=True)]
    assert "ine 2" in score_file("\n".join(["id,y,w,p", row, *rows, ""])).error


@pytest.mark.parametrize(
    ("names", "first", "stops"), [("y w p", 1, False), ("id y w p", 1, True), ("y w p", 7, True)]
)
def test_a_short_header_stops_unless_the_rows_are_numbered_as_r_does(
    score_file, names, first, stops
):
    has_id = "id" in names
    lines = [f"{first + row} {'1 ' * has_id}{row % 2} 1 {row / 7}" for row in range(8)]
    outcome = score_file("\n".join([names, *lines]))
    if stops:
        assert stop_of(outcome) == "row-names"
    else:
        assert (outcome.gini, outcome.json["warning_codes"]) == (0.25, ["row-names"])
