"""One record, saved as people and loggers save it."""

import gzip
import re
import zipfile

import pytest
from studies import power_sum, record

from weldrel import InputError

CLEAN = record().to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FULL_WIDTH = str.maketrans("0123456789.-", "０１２３４５６７８９．－")
TOTAL = power_sum(record()["SG01"])

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp932 with a preamble": f"走行試験 上り\n測定CH数,3\n\n{HEADER}\n秒,km/h,MPa,MPa\n{BODY}".encode("cp932"),
    "cp1252 with decimal commas": f"Messfahrt für Güterwagen;;;\n{GERMAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "padded with spaces": CLEAN.replace(",", "    "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank rows": CLEAN.replace("\n10.0,", "\n\n,,,\n10.0,") + "\n\n",
    "footer": CLEAN + "End of data\n#BeginMark,3\n",
    "no last line end": CLEAN.rstrip(),
    "header case": f" T , V , sg01 , sg02\n{BODY}",
    "excel's sep line": "sep=;\n" + GERMAN,
    "full-width digits": f"{HEADER}\n{BODY.translate(FULL_WIDTH)}",
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("way", SAVED)
def test_it_gives_the_same_damage(study, way):
    study.put("data/runs/a.csv", SAVED[way])
    assert study.total() == pytest.approx(TOTAL, rel=1e-12)
    assert study.table("segments")["end_km"].max() == pytest.approx(6.1996)


def test_thousands_separators(study):
    frame = record()
    study.put("data/runs/a.csv", frame.assign(SG01=(frame["SG01"] + 1200).map("{:,.2f}".format)))
    assert study.total() == pytest.approx(TOTAL, rel=1e-9)


@pytest.mark.parametrize(("in_row", "stated"), [("km/h", "m/s or km/h"), ("-", "m/s")])
def test_a_row_of_units_cannot_overrule_the_unit_in_a_name(study, in_row, stated):
    study.put("data/runs/a.csv", f"t,v [m/s],SG01,SG02\ns,{in_row},MPa,MPa\n" + BODY)
    with pytest.raises(InputError, match=f'its unit as "{stated}"'):
        study.total()


def test_with_no_header_columns_go_by_number(study):
    study.put("data/runs/a.csv", BODY)
    study.joint["channel"], study.route["time"], study.route["speed"]["channel"] = 3, 1, 2
    assert study.total() == pytest.approx(TOTAL, rel=1e-12)


def test_the_interval_may_stand_in_the_preamble(study):
    study.put("data/runs/a.csv", "Sampling interval: 20 ms\n" + record().drop(columns="t").to_csv(index=False))
    del study.route["time"]
    assert study.compute("segments").table("segments")["end_km"].max() == pytest.approx(6.1996)
    study.route["sample_rate_hz"] = 100
    with pytest.raises(InputError, match="sampled at 50 Hz"):
        study.total()


def test_every_guess_can_be_set(study):
    study.put("data/runs/a.csv", f"1|2|3|4\n{GERMAN.replace(';', '|')}".encode("koi8-r"))
    study.route["format"] = {
        "encoding": "koi8-r",
        "delimiter": "|",
        "decimal": ",",
        "header_row": 2,
        "units_row": 0,
        "data_row": 3,
    }
    assert study.total() == pytest.approx(TOTAL, rel=1e-12)


def test_a_gauge_that_starts_with_whole_numbers(study):
    frame = record().astype({"SG01": object})
    frame.loc[:9000, "SG01"] = 0
    study.put("data/runs/a.csv", frame)
    assert study.total() == pytest.approx(power_sum(frame["SG01"]))


@pytest.mark.parametrize("row", [0, 5000])
@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!"])
def test_a_row_that_begins_with_a_spreadsheet_error_is_no_comment(study, row, error):
    frame = record()[["SG02", "t", "v", "SG01"]].astype(object)
    frame.loc[row, ["SG02", "SG01"]] = error, 50
    study.put("data/runs/a.csv", frame)
    assert study.total() == pytest.approx(power_sum(frame["SG01"]))


def test_a_file_cut_off_in_mid_line_is_named(study):
    study.put("data/runs/a.csv", CLEAN + "310.0,72.0,-9")
    assert study.total() == pytest.approx(TOTAL, rel=1e-12)
    assert "Line 15502" in study.compute().findings()["cut_off"].message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("\n200.0,72.0,", "\n200.0,72.0,x"), r'line 10002, column "SG01": "x.*" is not a number'),
        (CLEAN.replace("\n200.0,72.0,", "\n200.0,"), "line 10002 has 3 cells"),
        (CLEAN + CLEAN, "line 15502 holds text amid the data"),
        (CLEAN.replace(".", ","), "commas mark both decimals and columns"),
        ("", "empty"),
        (HEADER + "\n", "no row of numbers"),
        (bytes(range(256)) * 40, "neither text nor a logger format"),
        (gzip.compress(CLEAN.encode())[:-20_000], "damaged or cut off"),
        ("1" * 1_100_000, "limit of 1,048,576 bytes"),
        ("1," * 10_001 + "\n", "limit is 10,000"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_refused_with_its_cause(study, content, cause):
    study.put("data/runs/a.csv", content)
    with pytest.raises(InputError, match=rf"data/runs/a\.csv: .*{cause}"):
        study.total()


def test_a_workbook_that_unpacks_past_the_limit_is_refused(study):
    path = study.put("data/runs/a.xlsx", b"")
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/sheet.xml", "w") as sheet,
    ):
        for _ in range(501):
            sheet.write(bytes(1_000_000))
    with pytest.raises(InputError, match="the limit is 500,000,000"):
        study.total()
