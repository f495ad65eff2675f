"""What a stage declares. Its key, `check`, `diff`, the manual and the report derive from this."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from weldrel.config.schema import Config
from weldrel.store.folder import table_path
from weldrel.tables.row import Row
from weldrel.workflow.recipes import Recording

# A key of the config, and the path that it gives, if it is set.
NamedFile = tuple[str, str | None]


def _nothing(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Stage:
    """All that one stage reads and writes. Its recipe is `scripts/NAME.py`, and its rule `rules/NAME.smk`.

    The script sees its `section`, `settings` and `files`, the trips of its `recordings`, and the tables in `reads` with
    their stages' findings. Nothing else is within its reach, and all of that is in its key. With `whole_study` it sees
    everything, and with `fetches_signal` it may read chosen stretches of its raw records. `changes` are its lines among
    the results in `diff`, and `input_changes` those among the inputs.
    """

    name: str
    section: str | None = None
    settings: Sequence[str] = ()
    files: Callable[[Config], Iterable[NamedFile]] = _nothing
    recordings: Callable[[Config], Iterable[Recording]] = _nothing
    reads: Sequence[type[Row]] = ()
    writes: Sequence[type[Row]]
    documents: Sequence[str] = ()
    whole_study: bool = False
    fetches_signal: bool = False

    @property
    def keys(self) -> list[str]:
        return [*self.settings, *([self.section] if self.section else [])]

    @property
    def outputs(self) -> list[str]:
        return [*(table_path(kind.TABLE) for kind in self.writes), *self.documents]

    def is_wanted(self, config: Config) -> bool:
        """A stage with a section of its own runs if that has entries; the others if there are welds to assess."""
        return self.whole_study or bool(getattr(config, self.section) if self.section else config.strengths)

    def view(self, config: Config) -> Config:
        return config if self.whole_study else config.only(self.keys)


@dataclass(frozen=True)
class Pipeline:
    """The stages in an order in which they can run."""

    stages: Sequence[Stage]
    before_discarding: Callable[[Path, Sequence[str]], None]
    """Is given a study's folder and the results that are about to be removed, to keep what may be the only copy."""

    def __getitem__(self, name: str) -> Stage:
        return next(stage for stage in self.stages if stage.name == name)

    def before(self, stage: Stage) -> list[Stage]:
        """The stages whose tables it reads."""
        earlier = self.stages[: self.stages.index(stage)]
        return [other for other in earlier if stage.whole_study or set(other.writes) & set(stage.reads)]

    def upstream(self, stage: Stage) -> list[Stage]:
        """The stages whose tables it reads, and all that those rest on."""
        names = {stage.name}
        for later in reversed(self.stages):
            if later.name in names:
                names.update(other.name for other in self.before(later))
        return [other for other in self.stages if other.name in names and other is not stage]
