"""The gauge list among a run's tables, from which `diff` and `explain` know it."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

from weldrel.io.spreadsheets.settings import Setting
from weldrel.report.changes import changes, kind_of_change
from weldrel.tables.report import ListedSetting

if TYPE_CHECKING:
    from weldrel.tables.table import Tables


def row_of(setting: Setting) -> ListedSetting:
    value = json.dumps(setting["value"], ensure_ascii=False)
    return ListedSetting(joint=setting["joint"], line=setting["line"], key=setting["key"], value=value)


def settings_in(tables: "Tables") -> list[Setting]:
    return [
        Setting(joint=row.joint, line=row.line, key=row.key, value=json.loads(row.value))
        for row in tables[ListedSetting]
    ]


def changed_settings(old: "Tables", new: "Tables") -> Iterator[str]:
    """A line for each joint that came or went, and for each cell that changed in the others."""
    before, after = ({(row.joint, row.key): row.value for row in tables[ListedSetting]} for tables in (old, new))
    for (joint, key), was, now in changes(before, after):
        if key == "joint":
            yield f"gauge list: {joint}: {kind_of_change(was, now)}"
        elif (joint, "joint") in before and (joint, "joint") in after:
            yield f"gauge list: {joint}: {key} {was or 'not set'} → {now or 'not set'}"
