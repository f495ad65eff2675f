"""The config's top level, and the checks of the references between its sections."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field

from weldrel.base.errors import suggestion
from weldrel.config.axles import Axle
from weldrel.config.base import FilePath, Name, Section, TableEntry, short_for
from weldrel.config.components import ACROSS, NAMES, Component, components_of, problem_with
from weldrel.config.lengths import PREFERRED_KM, steps_in
from weldrel.config.materials import PSN, Toughness
from weldrel.config.routes import Case, Route
from weldrel.config.views import only
from weldrel.config.welds import AssessmentSettings, Fleet, InspectionSettings, Joint, Reliability, Strength

VERSION = 1
_MOST_INSPECTIONS = 10_000
# The path to a value in the config, such as ("assessments", "life", "service", 0, "route").
Key = tuple[str | int, ...]


class ArchiveSettings(Section):
    """What the archive keeps."""

    inputs: Literal["copy", "hash"] = "copy"
    """`hash` keeps only the hashes of raw records. Other inputs are always copied."""


class Config(Section):
    """The top level of `config.yaml`. Keys that begin with `x-` are ignored, and can hold YAML anchors."""

    version: int = VERSION
    """The version of the config's format."""
    title: Annotated[str, Field(max_length=1000)] = ""
    """The report's title."""
    vehicle: Annotated[str, Field(max_length=1000)] = ""
    """The vehicle and bogie that were measured, for the report's first page."""
    measured_on: Annotated[str, Field(max_length=1000)] = ""
    """The dates of the running test, for the same page. By default those in the records."""
    language: Literal["en", "ja"] = "en"
    """The report's language."""
    reliability: Reliability = Field(default_factory=Reliability)
    """Target, confidence and method."""
    strengths: dict[Name, Strength] = Field(default_factory=dict)
    """Fatigue strengths, by name."""
    joints: dict[Name, Joint] = Field(default_factory=dict)
    """Welded joints, by name."""
    gauge_list: TableEntry = None
    """Joints from a [table](inputs.md#the-gauge-list), in place of `joints` or beside it."""
    drawing: FilePath | None = None
    """A picture of the frame, as PNG, JPEG or SVG of up to 20 MB. The report marks each joint's `at` on it."""
    routes: dict[Name, Route] = Field(default_factory=dict)
    """Lines, by name."""
    assessments: dict[Name, AssessmentSettings] = Field(default_factory=dict)
    """Lives to assess, by name."""
    fleet: Annotated[Fleet | None, short_for("ledger")] = None
    """Frames in service."""
    inspection: InspectionSettings | None = None
    """Inspection intervals, and what inspections found."""
    archive: ArchiveSettings = Field(default_factory=ArchiveSettings)
    """The audit trail."""
    psn: dict[Name, PSN] = Field(default_factory=dict)
    """P-S-N curves, by name."""
    axles: dict[Name, Axle] = Field(default_factory=dict)
    """Axles, by name."""
    toughness: dict[Name, Toughness] = Field(default_factory=dict)
    """Fracture toughness, by name."""

    @cached_property
    def cases(self) -> dict[str, Case]:
        """Every route's load cases, by the name that they have in the tables."""
        cases = {label: case for name, route in self.routes.items() for label, case in route.load_cases(name).items()}
        for case in cases.values():
            # Worked out now, so that a stage can declare it like any other key.
            _ = case.is_range
        return cases

    @cached_property
    def components(self) -> list[Component]:
        """The shear and the stress along the weld, at each joint that has a rosette."""
        return list(components_of(self.joints, self.strengths))

    @property
    def signals(self) -> list[tuple[str, str]]:
        """The joint and the component of each signal that is counted, by its number."""
        return [*((joint, ACROSS) for joint in self.joints), *((each.joint, each.name) for each in self.components)]

    def only(self, settings: Collection[str]) -> Self:
        """Return a copy that keeps only these keys, such as `joints` or `cases.*.length_km`."""
        if "routes" in settings:
            settings = [*settings, "cases"]
        return only(self.model_copy(update={"cases": self.cases, "components": self.components}), settings)

    def segment_km(self, case: Case) -> float | Literal["auto"]:
        """Return a load case's segment length: its own, or else the study's."""
        return case.segment_km or self.reliability.segment_km

    def table_segment_km(self, case: Case) -> float:
        """Return the segment length that a table or statistics were made with. For `auto` it is taken as 1 km."""
        lengths = (self.segment_km(case), self.reliability.segment_km, PREFERRED_KM)
        return next(length for length in lengths if length != "auto")

    def problems(self) -> Iterator[tuple[Key, str]]:
        """Yield each problem between sections, with the key to blame."""
        if not (self.strengths or self.psn or self.axles or self.toughness):
            yield (), "there is nothing to assess. Fill in strengths, joints, routes and assessments."
        if self.routes and not self.joints:
            yield ("routes",), "routes need at least one entry under joints."
        for name, joint in self.joints.items():
            if joint.strength not in self.strengths:
                hint = suggestion(joint.strength, self.strengths)
                yield ("joints", name, "strength"), f'there is no strength "{joint.strength}".{hint}'
        yield from self._component_problems()
        for name, assessment in self.assessments.items():
            for number, leg in enumerate(assessment.service):
                if leg.route not in self.routes:
                    hint = suggestion(leg.route, self.routes)
                    yield ("assessments", name, "service", number, "route"), f'there is no route "{leg.route}".{hint}'
        yield from self._inspection_problems()
        if len(self.cases) < sum(len(route.load_cases(name)) for name, route in self.routes.items()):
            yield ("routes",), "a route has the same name as another route's load case (route/case). Rename one."
        for name, route in self.routes.items():
            for case in route.load_cases(name).values():
                for problem in self._route_problems(case):
                    yield ("routes", name), problem

    def _component_problems(self) -> Iterator[tuple[Key, str]]:
        """Yield the problems with the strengths that joints name for shear and for the stress along the weld."""
        for name, joint in self.joints.items():
            for component in joint.given(*NAMES):
                key = ("joints", name, component, "strength")
                strength = getattr(joint, component).strength
                if strength not in self.strengths:
                    yield key, f'there is no strength "{strength}".{suggestion(strength, self.strengths)}'
                elif problem := problem_with(component, self.strengths[strength]):
                    yield key, problem

    def _inspection_problems(self) -> Iterator[tuple[Key, str]]:
        """Yield the problems between `inspection` and the joints, the fleet and the assessments."""
        if self.inspection is None:
            return
        if not any(joint.crack for joint in self.joints.values()):
            yield ("inspection",), "no joint has a crack. Give one, as in crack: {initial_mm: …, final_mm: …}."
        if self.inspection.log and not self.fleet and len(self.routes) != 1:
            yield ("inspection", "log"), "it needs a fleet, whose ledger says on which routes the frames ran."
        longest = max((sum(leg.km or 0 for leg in each.service) for each in self.assessments.values()), default=0)
        if longest > _MOST_INSPECTIONS * (self.inspection.every_km or longest):
            yield ("inspection", "every_km"), f"that makes more than the limit of {_MOST_INSPECTIONS:,} inspections."

    def _route_problems(self, case: Case) -> Iterator[str]:
        """Yield the problems between a load case and the joints, and with its segment length."""
        excluded = [item.joint for item in case.exclude_km if item.joint]
        loaded = [joint for payload in case.payload for joint in payload.range_mpa]
        for joint in [*(case.statistics or ()), *case.channels, *excluded, *loaded]:
            if joint not in self.joints:
                yield f'there is no joint "{joint}".{suggestion(joint, self.joints)}'
        for name, joint_config in self.joints.items():
            if case.statistics is not None and name not in case.statistics:
                yield f'the statistics lack the joint "{name}".'
            if case.records and name not in case.channels and not joint_config.given("channel", "gauges", "rosette"):
                yield f"the route has records, so joints.{name} needs a channel."
            if name in case.channels and joint_config.given("gauges", "rosette"):
                yield f'channels can rename one gauge only, and the joint "{name}" has several.'
        gauges = {str(each) for name, joint in self.joints.items() for each in joint.channels(case.channels.get(name))}
        for channel in map(str, case.sound_gauges if case.records else ()):
            if channel not in gauges:
                yield f'sound_gauges: no joint has the channel "{channel}".{suggestion(channel, gauges)}'
        length = self.segment_km(case)
        step = self.reliability.step_km
        if case.records and steps_in(1.0 if length == "auto" else length, step) is None:
            yield f"segment_km ({length}) must be a multiple of reliability.step_km ({step:g}). Change either."
