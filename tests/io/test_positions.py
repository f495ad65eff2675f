"""Kilometre posts and degrees as people write them, in records and in the config."""

import numpy as np
import pytest
from studies import power_sum, record

from weldrel import InputError
from weldrel.config.routes import Exclusion
from weldrel.io.loggers.formats import open_record
from weldrel.io.text.positions import parse_degrees, parse_post

FRAME = record(km=3.2)
METRES = 11_500 + np.round(FRAME["t"].to_numpy() * 20, 1)
WRITERS = {
    "japanese": lambda km, m: f"{km}k{m:05.1f}m",
    "chinese": lambda km, m: f"K{km}+{m:05.1f}",
    "finnish": lambda km, m: f"{km}+{m:07.2f}",
}


@pytest.mark.parametrize(
    ("km", "spellings"),
    [
        (12.345, "12k345m|12K345M|12k345|12km345m|12 km 345 m|１２ｋ３４５ｍ|12キロ345|12.345|12,345 km|KP12.345"),
        (12.345, "K12+345|DK12+345|PK 12+345|km 12+345|12+345|0012+0345|12 + 345|12km+345m|12,3+45|km 12.3+45"),
        (12.3456, "12k345.6m|12k345m60|K12+345,6"),
        (12.045, "12k45m|12k045m|12+045"),
        (130.663, "130+0663.00"),
        (-0.12, "-0k120m|-0+120|K-0+120|-K0+120|−0.12"),
        (20.1168, "12m 40ch|12 miles 40 chains"),
        (None, "12+34|12+34.56|12k34|12+|K|12k345m6789|north||nan|12+345+6|12 m"),
    ],
)
def test_posts(km, spellings):
    assert {text: parse_post(text) for text in spellings.split("|")} == dict.fromkeys(spellings.split("|"), km)


@pytest.mark.parametrize(
    ("degrees", "spellings"),
    [
        (60.976, "60.976° N|60.976N|N 60.976|N60,976°|60.976°|60°58'33.6\"N|60° 58′ 33.6″ E|60°58.56'N|60.976º E"),
        (60.976, "北緯60度58分33.6秒"),
        (-60.976, "60.976° S|W60.976|-60.976°|60°58'33.6''W"),
        # O is east in German, and west in French.
        (None, "60.976° O|-60.976° S|60°61'N|N|6058'N"),
    ],
)
def test_degrees(degrees, spellings):
    for text in spellings.split("|"):
        assert parse_degrees(text) == pytest.approx(degrees), text


@pytest.mark.parametrize(
    ("way", "header", "suffix"),
    [("japanese", "kp", "csv"), ("chinese", "kp", "csv"), ("finnish", "kp [m]", "csv"), ("chinese", "kp", "parquet")],
)
def test_a_channel_of_posts_gives_the_distance(study, way, header, suffix):
    frame = FRAME.drop(columns="v")
    frame.insert(0, header, [WRITERS[way](int(metres // 1000), metres % 1000) for metres in METRES])
    path = study.put(f"data/runs/a.{suffix}", frame)
    if suffix == "parquet":
        frame.to_parquet(path)
    study.config["routes"]["coast"] = {"records": "data/runs/*", "time": "t", "distance": "kp"}
    assert study.total() == pytest.approx(power_sum(frame["SG01"]))
    assert study.table("segments")["end_km"].max() == pytest.approx(3.1996)


def test_a_row_of_totals_below_posts_is_no_sample(study):
    path = study.put("a.csv", "kp,SG\n" + "".join(f"K11+{metres:03d},1\n" for metres in range(900)) + "Total,900\n")
    with open_record(path) as file:
        assert sum(chunk[0].sum() for chunk in file.chunks([1])) == 900


def test_a_post_that_is_garbled_names_its_line(study):
    posts = [f"K11+{metres:03d}" for metres in range(900)]
    posts[700] = "K11+7o0"
    path = study.put("a.csv", "t,kp\n" + "".join(f"{row},{post}\n" for row, post in enumerate(posts)))
    with pytest.raises(InputError, match='line 702, column "kp"'), open_record(path) as file:
        list(file.chunks([1]))


@pytest.mark.parametrize(
    "write",
    [
        lambda degrees, side: f"{degrees:.6f}° {side}",
        lambda degrees, side: f"{int(degrees)}°{int(degrees % 1 * 60)}'{degrees * 3600 % 60:.4f}\"{side}",
    ],
)
def test_channels_of_degrees(study, write):
    north, west = 60.9761 + np.arange(300) * 1e-6, 25.6571 + np.arange(300) * 2e-6
    rows = [f"{t},{write(a, 'N')},{write(b, 'W')},1\n" for t, (a, b) in enumerate(zip(north, west, strict=True))]
    with open_record(study.put("a.csv", "t,lat,lon,0°\n" + "".join(rows))) as file:
        assert [channel.name for channel in file.channels] == ["t", "lat", "lon", "0°"]
        np.testing.assert_allclose(np.hstack(list(file.chunks([1, 2]))), [north, -west], atol=1e-7, rtol=0)


def test_an_exclusion_that_is_written_in_posts_is_one_of_posts():
    assert Exclusion(start_km="12k345m", end_km="K14+000") == Exclusion(start_km=12.345, end_km=14, posts=True)
    assert not Exclusion(start_km="12.345", end_km="1.4e1").posts
    for doubtful in ("12,345", "12+34"):
        with pytest.raises(ValueError, match="not a kilometre post"):
            Exclusion(start_km=doubtful, end_km=20_000)
