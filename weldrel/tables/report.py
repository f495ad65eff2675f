"""The tables that `report` writes."""

from typing import Annotated

from weldrel.tables.row import Row


class FindingRow(Row, table="findings"):
    """What is worth knowing about the data: a row for each cause."""

    severity: Annotated[str, "`warning` if it can change this answer or needs action, else `info`."]
    code: Annotated[str, "The kind of finding."]
    route: Annotated[str | None, "The route where it applies. Null for everywhere, like the next."] = None
    record: Annotated[str | None, "The file."] = None
    joint: Annotated[str | None, "The joint, if it touches just one."] = None
    message: Annotated[str, "The message, in English."]
    details: Annotated[str, "The message's numbers, as JSON. Where the joints' differ, `by_joint` has each one's."]
    joints: Annotated[str | None, "All the joints that it touches. Null if it is about none in particular."] = None


class ListedSetting(Row, table="gauge_list", for_people=False):
    """The gauge list as it was read, a row for each filled cell."""

    joint: Annotated[str, "The joint."]
    line: Annotated[int, "Its line in the file."]
    key: Annotated[str, "The key of the config that the cell gives."]
    value: Annotated[str, "The cell's value, as JSON."]
