"""The tables of an archived run."""

from weldrel.store.archive.log import Archive, Run
from weldrel.store.folder import table_path
from weldrel.tables.row import Row
from weldrel.tables.table import Tables


def tables_of(archive: Archive, run: Run) -> Tables:
    """Return a run's tables, each of which is read from the archive when it is asked for."""

    def read(kind: type[Row]) -> bytes | None:
        digest = run.manifest.results.get(table_path(kind.TABLE))
        return archive.objects.read(digest) if digest else None

    return Tables(read, run.manifest.inputs)
