"""Axle loads, geometry and measured bending → safety factors and equivalent stresses."""

from collections.abc import Iterator

from weldrel.companions.axles.classes import SLOPES
from weldrel.config.axles import stretch_key
from weldrel.config.schema import Config
from weldrel.tables.axles import AxleStretch, RoundTrip, SectionCheck
from weldrel.workflow.recipes import Recording, recording_of, signal_of
from weldrel.workflow.stage import NamedFile, Stage


def _files(config: Config) -> Iterator[NamedFile]:
    for name, axle in config.axles.items():
        if axle.damage:
            yield f"axles.{name}.damage.line", axle.damage.line
            for label, stretch in axle.damage.measured.items():
                yield f"{stretch_key(name, label)}.histogram", stretch.histogram


def _recordings(config: Config) -> Iterator[Recording]:
    for name, axle in config.axles.items():
        for label, stretch in axle.damage.measured.items() if axle.damage else ():
            if axle.damage and stretch.records and stretch.channel:
                key = stretch_key(name, label)
                slope = SLOPES[axle.damage.steel, axle.damage.part]
                signal = signal_of(key, stretch, [(stretch.channel, 1.0)], slope)
                yield recording_of(key, stretch, config.reliability.step_km, [signal])


STAGE = Stage(
    name="axles",
    section="axles",
    files=_files,
    recordings=_recordings,
    writes=(SectionCheck, AxleStretch, RoundTrip),
)
