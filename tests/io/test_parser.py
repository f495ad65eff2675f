"""The compiled parser against Python's own, and the sniffer against noise."""

import random
from contextlib import suppress

import numpy as np
import pytest
from studies import slow

from weldrel import InputError
from weldrel.io.loggers.formats import open_record
from weldrel.io.options import Options
from weldrel.io.spreadsheets.table import read_table
from weldrel.io.spreadsheets.words import expecting
from weldrel.io.text import bulk


def columns_of(path, options=None, threads=1):
    with open_record(path, options) as record:
        chunks = list(record.chunks(range(len(record.channels)), threads))
        return np.concatenate(chunks, axis=1) if chunks else np.empty((0, 0))


def random_number(rng):
    digits = "".join(rng.choices("0123456789", k=rng.choice([1, 2, 4, 7, 8, 9, 15, 16, 17, 19, 25])))
    point = rng.randint(0, len(digits))
    plain = rng.choice(["", "-", "+"]) + rng.choice([digits, f"{digits[:point]}.{digits[point:]}"])
    exponent = f"{rng.choice('eE')}{rng.randint(-40, 40):+03d}"
    return rng.choice([plain, plain, plain + exponent, repr(rng.gauss(0, 100)), "9007199254740993", "4.9e-324"])


@pytest.mark.parametrize(
    ("delimiter", "decimal", "ending"), [(",", ".", "\n"), (";", ",", "\r\n"), (" ", ".", "\n"), ("\t", ".", "\r")]
)
@pytest.mark.parametrize(("block", "threads"), [(1 << 21, 1), (777, 2)])
def test_every_double_is_the_one_that_python_reads(tmp_path, monkeypatch, delimiter, decimal, ending, block, threads):
    monkeypatch.setattr(bulk, "BLOCK_BYTES", block)
    rng = random.Random(block)
    rows = [[random_number(rng) for _ in range(3)] for _ in range(12_000)]
    lines = [delimiter.join(row).replace(".", decimal) + ending for row in [list("abc"), *rows]]
    (tmp_path / "a.csv").write_bytes("".join(lines).encode())
    expected = np.array([[float(cell) for cell in row] for row in rows]).T
    assert columns_of(tmp_path / "a.csv", threads=threads).tobytes() == expected.tobytes()


def short_number(rng):
    digits = "".join(rng.choices("0123456789", k=rng.randint(1, 7)))
    point = rng.randrange(len(digits))
    return rng.choice(["", "-"]) + rng.choice([digits, digits + "9", f"{digits[:point]}.{digits[point:]}"])


@pytest.mark.parametrize(("delimiter", "decimal", "ending"), [(",", ".", "\n"), (";", ",", "\r\n")])
def test_plain_lines_take_the_fast_way_to_the_same_doubles(tmp_path, monkeypatch, delimiter, decimal, ending):
    rng = random.Random(3)
    rows = [[short_number(rng), f"{rng.gauss(0, 99):.6E}", short_number(rng)] for _ in range(20_000)]
    lines = [delimiter.join(row).replace(".", decimal) + ending for row in [list("abc"), *rows]]
    (tmp_path / "a.csv").write_bytes("".join(lines).encode())
    monkeypatch.delattr(bulk, "parse_lines")
    assert columns_of(tmp_path / "a.csv").tobytes() == np.array([list(map(float, row)) for row in rows]).T.tobytes()


@pytest.mark.parametrize("files", [60, slow(600)])
def test_the_fast_way_leaves_every_oddity_to_the_careful_one(tmp_path, monkeypatch, files):
    def outcome(wanted):
        try:
            with open_record(path, None) as record:
                return np.concatenate(list(record.chunks(wanted)), axis=1).tobytes(), record.findings
        except InputError as error:
            return str(error)

    rng, path, answers = random.Random(4), tmp_path / "a.csv", 0
    pieces = [*',;"\n\r#/.-+e :x\0µ±\x7f', "\r\n", "", "NaN", ",,", "\n#", "\n\n", "99999999"]
    for _ in range(files):
        ending = rng.choice(["\n", "\r\n"])
        head, tail = ("".join(",".join(short_number(rng) for _ in "abcd") + ending for _ in range(n)) for n in (600, 9))
        for _ in range(rng.choice([1, 2])):
            at = rng.randrange(len(tail))
            tail = tail[:at] + rng.choice(pieces) + tail[at + rng.randint(0, 2) :]
        path.write_bytes(f"a,b,c,d{ending}{head}{tail}".encode())
        fast = outcome(wanted := rng.choice([[0, 1, 2, 3], [1, 3], [2]]))
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "parse_plain_lines", lambda text, start, *_: (start, 0))
            assert fast == outcome(wanted), tail
        answers += not isinstance(fast, str)
    assert files / 6 < answers < files * 5 / 6


def test_the_sniffer_gives_an_answer_or_a_clear_error(tmp_path):
    rng, path, answers = random.Random(1), tmp_path / "noise.csv", 0
    pieces = [
        *',;\t "\n\r#.-+e\0',
        "\r\n",
        "1",
        "2.5",
        "3,7",
        "NaN",
        "12:30:00",
        "2026-13-45 00:00:00",
        "単位",
        "MPa",
        "[",
        "t",
    ]
    for _ in range(500):
        text = list(
            "title\nt,v,SG01\ns,km/h,MPa\n"
            + "".join(f"{row / 10},72,{row % 7}.5\n" for row in range(rng.randint(0, 12)))
        )
        for _ in range(rng.choice([1, 3, 10, 60])):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.randint(0, 3)] = rng.choice(pieces)
        path.write_bytes(
            "".join(text).encode(rng.choice(["utf-8", "utf-16", "cp932"])) + rng.randbytes(rng.choice([0, 0, 5]))
        )
        with suppress(InputError):
            read_table(path, Options(), expecting({"t"})).numbers(0)
        try:
            answers += columns_of(path).size > 0
        except InputError as error:
            assert isinstance(error.__cause__, InputError | None), path.read_bytes()
    assert answers > 50
