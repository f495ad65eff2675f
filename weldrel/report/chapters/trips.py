"""The chapter on what was measured."""

from collections.abc import Iterator

from weldrel.base.rounding import exact, number
from weldrel.report.page.blocks import Paragraph, Section, numeral, table_of, text
from weldrel.report.page.results import Results
from weldrel.tables.segments import TripDamage
from weldrel.tables.table import grouped


def chapters(results: Results) -> Iterator[Section]:
    say = results.say
    trips = grouped(results[TripDamage], lambda row: (row.route, row.trip))
    if trips:
        table = table_of(
            say,
            TripDamage.TABLE,
            [max(rows, key=lambda row: row.km) for rows in trips.values()],
            lambda row: {
                "route": text(row.route),
                "trip": text(row.trip),
                "date": text(row.date),
                "files": numeral(row.files, exact),
                "length": numeral(row.km, number),
                "posts": text(None if row.from_km is None else f"{row.from_km:.1f} → {row.to_km:.1f}"),
            },
        )
        yield Section(say("trips.title"), [Paragraph(say("trips.intro"), "lead"), table], "trips")
