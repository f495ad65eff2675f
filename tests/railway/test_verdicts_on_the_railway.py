"""Synthetic campaigns from files to verdict: a sample of the benchmark, and what must not move an answer."""

import re
from dataclasses import replace

import pytest
from studies import existing

from benchmarks.campaigns import judge
from benchmarks.railway import Campaign, Choices, Variation, draw_campaign

SMALL = Choices(length_km=10, rounds=1, trip_sd_log=0)
# The choices that are left plain in the sample: gauges that all follow one load, whole records and a fixed payload.
PLAIN = {
    name: getattr(Choices(), name)
    for name in (
        *("gauges", "mixed_loads", "slab_track", "joints", "brake_gauge", "load_cases", "second_route", "payload"),
        *("gain_lost", "gauge_gone", "over_range", "lost_packets", "missing_samples", "pauses", "odd_records"),
        *("night_limit", "speed_too_high", "speed_unavailable", "filtered_copies", "shunt"),
    )
}


@pytest.mark.slow
def test_the_first_small_campaigns_of_the_benchmark(tmp_path):
    """All but 12.5% should be safe, so three or more of eight beyond their life would be a surprise."""
    campaigns = [campaign for seed in range(40) if (campaign := draw_campaign(seed, **PLAIN)).km < 100]
    outcomes = [judge(campaign, tmp_path / str(campaign.seed)) for campaign in campaigns]
    assert len(outcomes) == 8
    assert sum(each.passes_beyond for each in outcomes if each.is_covered) <= 2
    assert [each for each in outcomes if each.is_false_alarm or each.passes_far_beyond_unwarned] == []


@pytest.mark.parametrize(
    ("position", "variations"),
    [
        ("posts", [Variation(order=1), Variation(posts_reversed=True)]),
        ("gps", [Variation(order=1), Variation(order=2, rotation_deg=130)]),
    ],
)
def test_the_order_of_trips_reversed_posts_and_a_rotated_map_hardly_move_the_answer(tmp_path, position, variations):
    choices = replace(SMALL, shape="branch", double_track=True, severe_places=True, tunnels=True, trip_sd_log=0.2)
    # In folders, since only their order can tell how loose files with no dates belong together.
    campaign = Campaign(2, replace(choices, position=position, folders=True))
    plain, *varied = (judge(campaign, tmp_path / str(n), each) for n, each in enumerate([None, *variations]))
    assert [each.ratio for each in varied] == pytest.approx([plain.ratio] * len(varied), rel=0.03)


@pytest.mark.parametrize(
    ("choices", "code"),
    [
        ({"loggers": 2, "clock": "utc", "files_cut": True}, None),
        ({"speed_fault": "freeze", "position": "run sheet"}, None),
        ({"clock": "local, unstated", "motion_log": "csv per day"}, "clock_corrected"),
    ],
    ids=["two loggers at once", "a frozen speed", "a logger on local time"],
)
def test_what_is_certain_is_set_right(tmp_path, choices, code):
    campaign = Campaign(1, replace(SMALL, **choices))
    outcome = judge(campaign, tmp_path)
    trips = existing(tmp_path).table("trips").groupby("joint")["km"]
    assert trips.size().tolist() == [len(campaign.trips)] * 2
    assert trips.sum().tolist() == pytest.approx([campaign.km] * 2, rel=0.02)
    assert (outcome.within, outcome.passes_beyond) == ("pass", False)
    assert code is None or code in outcome.warnings


def test_a_loose_gauge_is_named_and_shortens_the_answer(tmp_path):
    outcome = judge(Campaign(1, replace(SMALL, gauge_fault="loose")), tmp_path)
    assert (outcome.within, outcome.cause_named, outcome.passes_beyond) == ("pass", True, False)


def test_the_report_maps_a_branch_and_keeps_the_directions_apart(tmp_path):
    Campaign(1, replace(SMALL, shape="branch", position="gps", tunnels=True)).write(tmp_path)
    page = (existing(tmp_path).compute().root / "results/report.html").read_text("utf-8")
    chapter = re.search(r'<section id="map".*?</section>', page, re.S)[0]
    route_map, *strips = re.findall(r"<figure>.*?</figure>", chapter, re.S)[:3]
    assert all(words in route_map for words in ("Map of line", ">track 1<", ">track 2<", "no GPS fix"))
    for track, strip in enumerate(strips, 1):
        assert f"track {track}: rising posts above" in strip
        # Two joints in two directions.
        assert len(set(re.findall(r"M[\d.]+ ([\d.]+)m0-4h", strip))) == 4
