"""How far an answer moves when a synthetic campaign is only presented otherwise. It should be under 3%."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.campaigns import judge
from benchmarks.measure import print_table
from benchmarks.railway import Campaign, Variation, draw_campaign

# Of these seeds, the campaigns with sound data that are short enough to be run several times.
_SEEDS = range(300, 400)
_LONGEST_KM = 150
_TOLERANCE = 0.03
_VARIATIONS = {
    "the trips in another order": Variation(order=1),
    "the posts reversed": Variation(posts_reversed=True),
    "the map rotated": Variation(rotation_deg=130),
}


def _answer(campaign: Campaign, variation: Variation) -> float | None:
    with TemporaryDirectory() as scratch:
        return judge(campaign, Path(scratch), variation).ratio


def _changes(campaign: Campaign, variation: Variation) -> bool:
    """Return whether the variation alters this campaign's files at all."""
    if variation.posts_reversed:
        return campaign.choices.position in ("posts", "run sheet")
    return campaign.choices.has_gps or not variation.rotation_deg


def main() -> None:
    moves: dict[str, dict[int, float]] = {name: {} for name in _VARIATIONS}
    for campaign in map(draw_campaign, _SEEDS):
        if not campaign.is_sound or campaign.km > _LONGEST_KM:
            continue
        plain = _answer(campaign, Variation())
        for name, variation in _VARIATIONS.items():
            if plain and _changes(campaign, variation):
                moves[name][campaign.seed] = abs((_answer(campaign, variation) or 0) / plain - 1)
    rows = []
    for name, own in moves.items():
        beyond = [f"{seed} ({move:.1%})" for seed, move in own.items() if move >= _TOLERANCE]
        rows.append([name, str(len(own)), f"{max(own.values()):.1%}", ", ".join(beyond)])
    print_table("Moves of the answer", ["With", "Campaigns", "Largest", f"Seeds at {_TOLERANCE:.0%} or more"], rows)
