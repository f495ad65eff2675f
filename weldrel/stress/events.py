"""What is noted of an event in a signal, for the counter and for the stages after it."""

LARGEST, BURST, SPIKE, JUMP, HUM, HOLE, FLAT = range(7)
# Columns. ROW counts the rows that were read. The pieces are those of the event and of the ends of its waveform. SIZE
# is a range, or a jump with its sign. FREQUENCY is that of hum. GAIN is what the event adds to `Σ count·range^slope`.
KIND, ROW, PIECE, FIRST_PIECE, LAST_PIECE, TIME, SIZE, FREQUENCY, GAIN, COLUMNS = range(10)
KEPT_LARGEST = 3
NEIGHBOURS = 3
_SECONDS_SHOWN = 2.0
_FEWEST_SHOWN = 256
_MOST_SHOWN = 2048


def rows_shown(rate_hz: float | None) -> tuple[int, int]:
    """The rows of an event's waveform that lie before it, and all its rows."""
    rows = min(max(round(_SECONDS_SHOWN * (rate_hz or 0)), _FEWEST_SHOWN), _MOST_SHOWN)
    return rows * 2 // 5, rows


def nearest(number: int, keys: list[str]) -> list[int]:
    """The other signals that are drawn beside one: its neighbours in the config."""
    others = {keys[number]: number}
    for distance in range(1, len(keys)):
        for other in (number - distance, number + distance):
            if 0 <= other < len(keys):
                others.setdefault(keys[other], other)
        if len(others) > NEIGHBOURS:
            break
    return sorted(list(others.values())[1 : NEIGHBOURS + 1])
