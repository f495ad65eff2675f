"""Heads that offer several rates or several lines of names, and heads in East Asian code pages."""

import json

import pytest
from studies import power_sum, record

from weldrel import InputError
from weldrel.io.loggers.formats import open_record
from weldrel.io.record import find_channel

FRAME = record(km=3.2)


def body(*columns, separator=","):
    return FRAME[list(columns)].to_csv(index=False, header=False, sep=separator, lineterminator="\n")


def channels(study, content):
    with open_record(study.put("a.txt", content)) as file:
        return file.channels


def run(study, content, channel):
    study.put("data/runs/a.txt", content)
    study.config["routes"]["coast"] = {"records": "data/runs/*", "speed_kmh": 72}
    study.joint.update(channel=channel, unit=None)
    return study.total(), study.table("segments")["end_km"].max()


def catman(*rows):
    return "HBM_CATMAN_DATAFILE_40\n\nCHANNELS: 3\n\n" + "".join(row.replace("|", "\t") + "\n" for row in rows) + "\n"


@pytest.mark.parametrize("time", ["Time DEVICE_1 (Sample rate 1) CH=1", "Zeit 2 - Messrate 2 CH=1"])
@pytest.mark.parametrize("interval", ["dt =20 ms|dt =20 ms|dt =20 ms", "none|none|none"])
def test_catmans_text_export(study, time, interval):
    head = catman(f"{time}|SG01 CH=2|SG02 CH=3", "s|µm/m|µm/m", "||", interval, "CH 0|CH 1 - 1|CH 1 - 2", "None|x|x")
    content = (head + body("t", "SG01", "SG02", separator="\t")).encode("cp1252")
    assert run(study, content, "SG01") == pytest.approx((power_sum(0.206 * FRAME["SG01"]), 3.1996))


def test_each_of_catmans_channels_keeps_its_rate(study):
    head = catman("Time 1|SG01|Time 2|v", "s|MPa|s|km/h", "dt =20 ms|dt =20 ms|dt =100 ms|dt =100 ms")
    rows = "".join(f"{row / 50}\t{row % 7}\t{row / 10}\t72\n" for row in range(300))
    assert [channel.rate_hz for channel in channels(study, head + rows)] == [50, 50, 10, 10]


@pytest.mark.parametrize(
    "head",
    [
        "Vendor,GRAPHTEC\nSampling,20ms\nData\nNumber,Date&Time,ms,CH1,Alarm1-10,AlarmOut\nNO.,Time,ms,MPa,A123,A1234\n",
        "ベンダ,GRAPHTEC\n測定間隔,20ms\n測定値\n番号,日付/時間,ms,CH1,Alarm1-10,AlarmOut\nNO.,Time,ms,MPa,A123,AO1234\n",
        '"Sampling interval","20ms"\n"NO.","Time","ms","CH1","Alarm1-10","AlarmOut"\n"","","","MPa","",""\n',
    ],
)
def test_graphtecs_export(study, head):
    rows = [
        f"{row + 1},2026/04/02 09:{row // 3000:02d}:{row // 50 % 60:02d},{row % 50 * 20},"
        f"{'-' if value < 0 else '+'}{abs(value):7.2f},LLLL,LLLL\n"
        for row, value in enumerate(FRAME["SG01"])
    ]
    assert run(study, (head + "".join(rows)).encode("cp932"), "CH1") == pytest.approx(
        (power_sum(FRAME["SG01"]), 3.1996)
    )


SEVERAL_RATES = [
    "GPS sample rate: 1 Hz\nSample rate: 50 Hz\n",
    "Sample rate 1: 1 Hz\nSample rate 2: 50 Hz\n",
    "Display interval: 1 s; Sampling interval: 20 ms\n",
    "Sample rate [Hz],1,50,50,1\n",
]


@pytest.mark.parametrize("head", SEVERAL_RATES)
def test_of_several_rates_the_time_column_decides(study, head):
    assert channels(study, f"{head}x [s],SG01 [MPa]\n{body('t', 'SG01')}")[1].rate_hz == 50


@pytest.mark.parametrize("head", SEVERAL_RATES)
def test_several_rates_with_no_evidence_are_refused(study, head):
    with pytest.raises(InputError, match=r"several rates, 1 and 50 Hz.*sample_rate_hz"):
        run(study, f"{head}SG02 [MPa],SG01 [MPa]\n{body('SG02', 'SG01')}", "SG01")
    study.route["sample_rate_hz"] = 50
    assert study.compute("segments").table("segments")["end_km"].max() == pytest.approx(3.1996)


@pytest.mark.parametrize(
    "head",
    [
        "t,SG01,SG02\ns,MPa,MPa\nclock,left,right\n",
        "bogie,left,right\nt,SG01,SG02\ns,MPa,MPa\n",
        "t [s],SG01 [MPa],SG02 [MPa]\nclock,left,right\n",
    ],
)
def test_of_several_header_lines_the_evidence_decides_and_all_names_hold(study, head):
    found = channels(study, head + body("t", "SG01", "SG02"))
    assert [(channel.name, channel.unit) for channel in found] == [("t", "s"), ("SG01", "MPa"), ("SG02", "MPa")]
    assert find_channel(found, "right", "key") == 2


def test_header_lines_that_contradict_each_other_are_refused(study):
    with pytest.raises(InputError, match="duplicate name"):
        run(study, "t,SG02,SG01\nt,SG01,SG02\n" + body("t", "SG01", "SG02"), "SG01")
    with pytest.raises(InputError, match="MPa or µm/m"):
        run(study, "t,SG01,SG02\ns,MPa,MPa\ns,µm/m,µm/m\n" + body("t", "SG01", "SG02"), "SG01")


@pytest.mark.parametrize(
    ("encoding", "headers"),
    [
        ("gbk", "时间,速度,应变1|t,速度,SG|t,左1,右1|时间(s),构架侧梁(με),电机吊座|t,SG(με),T(℃)|t,齿轮箱,制动吊座"),
        ("cp932", "時間,速度,側ばり|t,ｿｸﾄﾞ,ﾋｽﾞﾐ1|t,ﾁｬﾝﾈﾙ1,ﾁｬﾝﾈﾙ2|t,SG(με),v|t,ひずみ,v|t,主電動機受,歯車箱"),
        ("cp950", "時間,速度,應變1"),
        ("cp949", "시간,속도,변형률1"),
        ("cp1252", "t,Größe,Längsträger|t,SG [µm/m],T [°C]|t,Außenträger,a [m/s²]|t,VARIAÇÃO,Dehnung µ°"),
    ],
)
def test_code_pages(study, encoding, headers):
    for header in headers.split("|"):
        found = channels(study, f"{header}\n0,1,2\n1,2,3\n".encode(encoding))
        assert ",".join(channel.aliases[0] for channel in found) == header


@pytest.mark.parametrize("ticks", [1e3, 1e6, 1e9])
def test_inspect_shows_the_rate_of_unix_stamps_and_passes_over_a_folders_metadata(study, ticks):
    stamps = (FRAME["t"] * ticks).round().astype("int64") + 1_706_895_628 * int(ticks)
    study.put(
        "ride/Accelerometer.csv",
        FRAME.assign(time=stamps, seconds_elapsed=FRAME["t"])[["time", "seconds_elapsed", "SG01"]],
    )
    summary = json.loads(study.cli("inspect", "ride/Accelerometer.csv", "--json"))
    assert summary["channels"][2]["rate_hz"] == pytest.approx(50, rel=1e-6)
    assert "seconds_elapsed" not in summary["config"]
    if ticks == 1e9:
        study.put("ride/Metadata.csv", "version,device name\n3,phone\n")
        study.put("ride/0-settings.csv", "channel,gain\n" + "1,2.5\n" * 40)
        summary = json.loads(study.cli("inspect", "ride", "--json"))
        assert sorted(summary["not_records"]) == ["ride/0-settings.csv", "ride/Metadata.csv"]
        assert "records: ride/Accelerometer.csv" in summary["config"]
