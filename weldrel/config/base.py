"""The building blocks of the config's schema: value types, and the groups of keys that several sections share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StrictInt, model_validator

from weldrel.base.units import RAW, require_unit
from weldrel.io.options import Options, TableOptions
from weldrel.io.text.numbers import is_number
from weldrel.io.text.positions import POST_EXAMPLES, parse_post

Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Slope = Annotated[float, Field(ge=0.5, le=60)]
SegmentKm = Annotated[float, Field(ge=1e-6, le=1e4)] | Literal["auto"]
Scatter = Annotated[float, Field(ge=0.001, le=10)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
FilePath = Annotated[str, Field(min_length=1, max_length=4000, pattern=r"^[^\x00]*$")]
ChannelName = Annotated[Annotated[StrictInt, Field(ge=1)] | Name, Field(union_mode="left_to_right")]


def unit_of(*quantities: str, raw: bool = True) -> AfterValidator:
    """Return a validator that accepts a unit of one of these quantities, and also `raw` if that is allowed."""

    def known(text: str | None) -> str | None:
        if text is not None and not (raw and text == RAW):
            require_unit(text, *quantities)
        return text

    return AfterValidator(known)


def short_for(key: str) -> BeforeValidator:
    """Return a validator that takes a bare value for a section with this one key: `speed: v` is `{channel: v}`."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str | int) else value)


def _post(written: Any) -> Any:
    """Convert a kilometre post that is written as text to km."""
    if not isinstance(written, str):
        return written
    km = parse_post(written)
    # A bare 12,345 may be 12 km or 12,345 km.
    if km is None or ("," in written and is_number(written)):
        raise ValueError(f'"{written[:60]}" is not a kilometre post. Write it as {POST_EXAMPLES}.')
    return km


# A kilometre post: a number of km, or as railways write it.
Post = Annotated[float, Field(ge=-1e9, le=1e15), BeforeValidator(_post)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


# Both let a single value stand for a list of one. The first does so only for a text or a whole number.
LISTED = BeforeValidator(_listed)
_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | None) else [value])
# The keys of a recording that change its signal.
REPAIRS = (
    "despike_mpa",
    "lowpass_hz",
    "highpass_hz",
    "notch_hz",
    "remove_bursts",
    "remove_zero_steps",
    "restore_peaks",
)


class Section(BaseModel):
    """A part of the config. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def given(self, *keys: str) -> list[str]:
        """Return those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def one_of(self, *keys: str, required: bool = True) -> None:
        """Refuse more than one of the keys, and also none of them if one is `required`."""
        given = self.given(*keys)
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} exclude each other. Keep one.")
        if required and not given:
            raise ValueError(f"one of {', '.join(keys)} is needed.")

    def only_with(self, owner: str, *keys: str) -> None:
        """Refuse any of the keys if the key `owner`, on which they depend, is not given."""
        stray = [key for key in keys if key in self.model_fields_set]
        if stray and getattr(self, owner) is None:
            raise ValueError(f"{stray[0]} has no effect without {owner}. Remove it.")


def _text_encoding(name: str | None) -> str | None:
    try:
        b"x".decode(name or "utf-8", "replace")
    except (LookupError, UnicodeError):
        raise ValueError(f'"{name}" is not an encoding. Common ones are utf-8, utf-16, cp932 and cp1252.') from None
    return name


_DELIMITER_NAMES = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_Row = Annotated[int, Field(ge=0, le=100_000)]


class Format(Section):
    """How to read a file, where weldrel cannot detect it."""

    encoding: Annotated[str | None, AfterValidator(_text_encoding)] = None
    """Such as `utf-8`, `utf-16`, `cp932` or `cp1252`."""
    delimiter: Annotated[
        Literal[",", ";", "\t", " ", "|"] | None, BeforeValidator(lambda name: _DELIMITER_NAMES.get(str(name), name))
    ] = None
    """The separator itself, or `tab`, `space`, `comma` or `semicolon`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one may then group thousands."""
    header_row: _Row | None = None
    """The line of the column names, from 1; 0 for none."""
    units_row: _Row | None = None
    """The line of the units, from 1; 0 for none."""
    data_row: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The first line of data, from 1."""
    sheet: ChannelName | None = None
    """A workbook's sheet, by name or number."""

    def options(self) -> Options:
        """Return these settings as the readers take them."""
        return Options(**dict(self))


class Columns(Section):
    """Which column is which, by name or number. Needed only where the headers do not say."""

    stress_range: ChannelName | None = None
    """The stress range: the maximum less the minimum."""
    stress_amplitude: ChannelName | None = None
    """The stress amplitude: half the range."""
    stress_max: ChannelName | None = None
    """The maximum stress. It needs a ratio or a minimum."""
    stress_ratio: ChannelName | None = None
    """The stress ratio: the minimum over the maximum."""
    stress_min: ChannelName | None = None
    """The minimum stress, in place of the ratio."""
    cycles: ChannelName | None = None
    """The life, or the cycles at which the test was stopped."""
    runout: ChannelName | None = None
    """Yes where the specimen did not fail."""
    failed: ChannelName | None = None
    """Yes where the specimen failed."""
    count: ChannelName | None = None
    """How many specimens a row stands for; in a histogram, its cycles."""

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        self.one_of("stress_range", "stress_amplitude", "stress_max", required=False)
        self.one_of("runout", "failed", required=False)
        return self


_Values = Annotated[Annotated[list[Annotated[str, Field(max_length=200)]], Field(min_length=1)], _ONE_OR_MORE]
TABLE_KEYS = ("columns", "where", "ignore_columns")


class ReadsTable(Section):
    """The keys that say how to read a table, for any section that names one.

    They stand beside the key that holds the table's path. If that key is in `TABLES`, they may also stand under it,
    with the path as `file`, as in a `TableFile`.
    """

    TABLES: ClassVar[tuple[str, ...]] = ()

    columns: dict[Name, ChannelName] = Field(default_factory=dict)
    """Which column is which, by name or number, where the headers do not say: `{km: Distance}`."""
    where: dict[Name, _Values] = Field(default_factory=dict)
    """Use only the rows with this value, or one of these, in each column: `{series: 641}`."""
    ignore_columns: Annotated[list[ChannelName], LISTED] = Field(default_factory=list)
    """Columns that do not mean what their headers suggest."""
    format: Format = Field(default_factory=Format)
    """How to read the file."""

    @model_validator(mode="before")
    @classmethod
    def _keys_beside_the_path(cls, given: Any) -> Any:
        """Move keys that stand under a table's key up beside it."""
        for key in cls.TABLES:
            entry = given.get(key) if isinstance(given, dict) else None
            if isinstance(entry, dict) and "file" in entry:
                keys = {name: value for name, value in entry.items() if name != "file"}
                if twice := sorted(keys.keys() & given.keys()):
                    raise ValueError(f"{twice[0]} is given both under {key} and beside it. Keep one.")
                given = given | keys | {key: entry["file"]}
        return given

    def table_options(self, key: str) -> TableOptions:
        """Return these settings as a table's reader takes them. `key` is this section's place in the config."""
        columns = {role: column for role, column in dict(self.columns).items() if column is not None}
        return TableOptions(
            **dict(self.format), key=key, columns=columns, where=self.where, ignore_columns=self.ignore_columns
        )


class TableFile(ReadsTable):
    """A table, and how to read it. A bare path is short for `file` alone."""

    file: FilePath
    """Text, a workbook or Parquet."""


# The type of a key that names a table and nothing else.
TableEntry = Annotated[TableFile | None, short_for("file")]


class TestTable(ReadsTable):
    """The keys that say how to read a table of fatigue tests."""

    TABLES = ("tests",)

    columns: Columns = Field(default_factory=Columns)  # type: ignore[assignment]
    """Which column is which."""
    unit: Annotated[str | None, unit_of("stress", raw=False)] = None
    """The unit of the stress column, where the file names none. MPa by default."""
    runout_cycles: Positive | None = None
    """Lives this long or longer are run-outs."""


class SnLine(Section):
    """An S-N line through one point."""

    slope: Slope
    """`m` in `N = C / S^m`."""
    stress_range: Positive
    """The stress range at that point, in MPa."""
    cycles: Positive
    """The life at that range."""


class Statistics(Section):
    """The summary statistics of a lognormal sample. Logarithms are natural."""

    n: Annotated[int, Field(ge=2, le=10**9)]
    """The number of specimens or segments."""
    mean: Positive | None = None
    """The arithmetic mean."""
    mean_log: Annotated[float, Field(ge=-200, le=200)] | None = None
    """The mean of the logarithms, in place of `mean`."""
    sd_log: Scatter | None = None
    """The standard deviation of the logarithms."""
    cov: Annotated[float, Field(ge=0.001, le=1e15)] | None = None
    """The coefficient of variation, in place of `sd_log`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.one_of("mean", "mean_log")
        self.one_of("sd_log", "cov")
        return self


class Reading(Section):
    """A channel of time, speed or position."""

    channel: ChannelName
    """A name, or a column's number from 1."""
    unit: str | None = None
    """Needed where the file names none. `raw` takes the values as s, km/h or km after `factor`, unchecked."""
    factor: Positive = 1.0
    """Multiplies the values."""


def check_readings(section: Section) -> None:
    """Check a section's channels of time, speed and distance: their units, and that time is given only once."""
    section.one_of("time", "sample_rate_hz", required=False)
    for quantity in ("time", "speed", "distance"):
        reading = getattr(section, quantity)
        if reading is not None and reading.unit not in (None, RAW):
            require_unit(reading.unit, quantity)


class Recorded(Section):
    """The keys that say which records to read, and how they are timed and repaired."""

    records: Annotated[Annotated[list[FilePath], Field(min_length=1)] | None, LISTED] = None
    """A file, a pattern such as `data/runs/*.csv`, or a list. A folder is one record with a file per channel."""
    time: Annotated[Reading | None, short_for("channel")] = None
    """The time channel, in seconds unless a unit is given. Leave it out where the file has its own time base."""
    sample_rate_hz: Positive | None = None
    """In place of a time channel."""
    speed: Annotated[Reading | None, short_for("channel")] = None
    """The speed channel: km/h, m/s or mph."""
    distance: Annotated[Reading | None, short_for("channel")] = None
    """An odometer or kilometre-post channel: km, m, mm or mi."""
    speed_kmh: Annotated[float, Field(gt=0, le=700)] | None = None
    """A constant speed, in place of a channel."""
    despike_mpa: Positive | None = None
    """Replace single samples that depart from both neighbours by more than this."""
    lowpass_hz: Positive | None = None
    """Filter with a fourth-order Butterworth before counting."""
    highpass_hz: Positive | None = None
    """Take out drift and jumps of the zero. It also takes out real slow loads, such as those of curves."""
    notch_hz: Annotated[Annotated[list[Positive], Field(min_length=1, max_length=20)] | None, _ONE_OR_MORE] = None
    """Take out hum at this frequency, or at these."""
    remove_bursts: bool = False
    """Bridge bursts of up to 24 samples that do not ring down, and single spikes."""
    remove_zero_steps: bool = False
    """Take out sudden, lasting jumps of the zero, and nothing else."""
    restore_peaks: bool = False
    """Count the band-limited signal between the samples. It needs a logger with an anti-aliasing filter."""
    format: Format = Field(default_factory=Format)
    """How to read the files."""

    def check_recording(self) -> None:
        """Check that records have exactly one source of motion, and that the channels' units fit."""
        self.one_of("speed", "distance", "speed_kmh", required=self.records is not None)
        check_readings(self)


class Gauged(Section):
    """The keys that turn one gauge's channel into stress."""

    channel: ChannelName | None = None
    """The gauge's name, or its column's number from 1."""
    unit: Annotated[str | None, unit_of("strain", "stress")] = None
    """`microstrain`, `strain`, `MPa`, `kgf/mm2`, `ksi` and others; needed where the file names none. `raw` takes the
    values as MPa after `factor`, unchecked."""
    factor: Annotated[float, Field(ge=-1e15, le=1e15)] = 1.0
    """Multiplies the measured stress. It does not act on damages or statistics."""
    youngs_modulus_mpa: Annotated[float, Field(ge=1000, le=1e6)] = 206_000.0
    """Young's modulus, which turns strain into stress."""

    @model_validator(mode="after")
    def _not_zero(self) -> Self:
        if not self.factor:
            raise ValueError("a factor of 0 would erase the stress.")
        return self
