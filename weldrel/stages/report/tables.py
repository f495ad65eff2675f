"""The tables that `report` writes."""

from typing import Annotated

from weldrel.tables.row import Row


class FindingRow(Row, table="findings"):
    """What is worth knowing about the data."""

    severity: Annotated[str, "`warning` or `info`."]
    code: Annotated[str, "The kind of finding."]
    route: Annotated[str | None, "Where it applies; null for everywhere, like the next two."] = None
    record: Annotated[str | None, "The file."] = None
    joint: Annotated[str | None, "The joint."] = None
    message: Annotated[str, "In English."]
    details: Annotated[str, "The message's numbers, as JSON."]
