"""`weldrel check`: everything that can be known without counting."""

from pathlib import Path

from weldrel.base.errors import Problems
from weldrel.base.wording import Wording
from weldrel.cli.text import printable
from weldrel.config.load import config_bytes
from weldrel.engine.job import Given
from weldrel.engine.paths import locate
from weldrel.engine.planner import records_of
from weldrel.readers.formats import library_errors, open_record
from weldrel.readers.options import Options
from weldrel.stages.count.binding import bind
from weldrel.stages.pipeline import PIPELINE, parse_config


def check_study(root: Path) -> None:
    problems, config, tables, heads = Problems(), parse_config(config_bytes(root)), set[str](), 0
    for stage in (stage for stage in PIPELINE.stages if stage.is_wanted(config) and not stage.whole_study):
        given = Given(root, stage, config)
        for table in (path for _, path in stage.files(given.config) if path):
            with problems.about():
                tables.add(given.file_name(table))
        for recording in stage.recordings(given.config):
            for path in records_of(root, recording, problems):
                heads += 1
                options = Options(**recording.recipe["format"])
                with problems.about(path), library_errors(), open_record(locate(root, path), options) as record:
                    bind(record, recording.recipe)
        if check := stage.part("work", "check"):
            check(given, problems)
        for finding in given.findings:
            message = Wording()(f"finding.{finding.code}", **finding.details)
            print(printable(": ".join(filter(None, (finding.severity, finding.record, message)))))
    problems.raise_any()
    print(f"No problems in the config, the tables ({len(tables)}) or the heads of the records ({heads}).")
