"""Reading `config.yaml`, and the messages for its mistakes."""

import json

import pytest
from studies import REPOSITORY

from weldrel import InputError
from weldrel.workflow.pipeline import parse_config

EXAMPLE = (REPOSITORY / "config.yaml").read_text("utf-8").replace("Series 100", "100系 台車枠")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_windows_may_save_it(encoding):
    assert parse_config(EXAMPLE.replace("\n", "\r\n").encode(encoding)) == parse_config(EXAMPLE.encode())


def test_anchors_exponents_and_names_that_yaml_would_turn_into_values():
    config = parse_config(
        b"x-gauge: &gauge {unit: MPa, strength: no}\n"
        b"strengths: {no: {tests: a.csv, runout_cycles: 2e6}}\n"
        b"joints: {010: {<<: *gauge, channel: on}, 1.10: {<<: *gauge, channel: 3}}\n"
    )
    assert config.strengths["no"].runout_cycles == 2e6
    assert {name: joint.channel for name, joint in config.joints.items()} == {"010": "on", "1.10": 3}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "confidence:",
            "confidance:",
            r'line \d+: reliability.confidance: unknown key "confidance". Did you mean "confidence"',
        ),
        ("confidence: 0.875", "confidence: 87.5", "less than or equal to 0.9999"),
        ("confidence: 0.875", "confidence: 0,875", "valid number"),
        ("seed: 1", "seed: 1\n  seed: 2", "given twice"),
        ("  seed: 1", "\tseed: 1", "not with tabs"),
        ("km: 3e6", "km: 3,000,000", "without commas"),
        ("km: 3e6", "km: -5", "greater than or equal to 0"),
        ("km: 3e6", "km: .inf", "number"),
        ("route: coast, km: 1.2e6", "route: coast", "only the last leg"),
        ("route: valley", "route: valey", 'Did you mean "valley"'),
        ("45, strength: fillet", "45, strength: filet", 'Did you mean "fillet"'),
        ("SG02, unit: microstrain", "SG02, unit: volt", "not a unit of strain or stress"),
        ("channel: SG02, ", "", "needs a channel"),
        ("segment_km: 1 ", "segment_km: 0.33 ", "multiple of reliability.step_km"),
        ("version: 1", "version: 2", "Upgrade weldrel"),
        ("version: 1", "x-deep: " + "[" * 100_000, "limit of 20 levels"),
        ("version: 1", "#" * 2_000_001, "limit of 2,000,000 bytes"),
        (
            "version: 1",
            "x-0: &a0 [1, 1]\n" + "".join(f"x-{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}1]\n" for i in range(9)),
            "limit of 500,000 values",
        ),
    ],
    ids=range(18),
)
def test_mistakes_are_named(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_config(EXAMPLE.replace(old, new, 1).encode())


def cases_of(route, **cases):
    route = route | {"speed_kmh": 72, "cases": {name: case | {"share": 1 / len(cases)} for name, case in cases.items()}}
    joints = {name: {"channel": name, "strength": "weld"} for name in ("bracket", "transom")}
    config = {"strengths": {"weld": {"tests": "a.csv"}}, "joints": joints, "routes": {"coast": route}}
    return parse_config(json.dumps(config).encode()).cases.values()


def test_a_case_adds_to_the_allowances_conditions_and_filters_of_its_route():
    route = {"damages": "d.csv", "run_sheet": "s.csv", "allowances": {"wear": 2, "rain": 1.2}}
    route |= {"conditions": {"wheel": {"new": 1}}, "where": {"series": "641"}, "ignore_columns": ["a"]}
    own = {"allowances": {"overload": 1.1, "rain": 1.3}, "conditions": {"rail": {"dry": 1}}}
    own |= {"where": {"load": "full"}, "ignore_columns": ["b"]}
    full, bare = cases_of(route, full=own, bare={"conditions": {}})
    assert {name: each.median for name, each in full.allowances.items()} == {"wear": 2, "rain": 1.3, "overload": 1.1}
    assert full.is_range == {"wheel": False, "rail": False}
    assert (full.where, full.ignore_columns) == ({"series": ["641"], "load": ["full"]}, ["a", "b"])
    assert (list(bare.allowances), bare.conditions) == (["wear", "rain"], {})


def test_a_cases_mapping_is_merged_with_the_routes_and_its_list_replaces_it():
    route = {"channels": {"bracket": "A"}, "exclude_km": [[1, 2]]}
    (case,) = cases_of(route, full={"records": "a.csv", "channels": {"transom": "B"}, "exclude_km": [[3, 4]]})
    assert (case.channels, [item.start_km for item in case.exclude_km]) == ({"bracket": "A", "transom": "B"}, [3])


def test_a_case_takes_the_records_of_its_route_unless_it_has_a_source():
    empty, full = cases_of({"records": "*.csv"}, empty={"trips": "e/*"}, full={"damages": "d.csv"})
    assert (empty.records, empty.trips, full.records, full.damages) == (["*.csv"], ["e/*"], None, "d.csv")
    with pytest.raises(InputError, match='the case "empty" needs one of records'):
        cases_of({}, empty={"trips": "e/*"})
    with pytest.raises(InputError, match="records has no effect"):
        cases_of({"records": "*.csv"}, full={"damages": "d.csv"})
