"""A counted record on disk. It holds no names and no strength, so that it serves any study of the same bytes."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.arrays import Floats
from weldrel.atomic import replacing
from weldrel.errors import InputError
from weldrel.fatigue.damage import Spectrum
from weldrel.findings import Finding


@dataclass(frozen=True)
class RecordCount:
    """Arrays are steps × signals. A finding comes with its signal's number, or None for the whole record."""

    km: float
    sums: Floats
    present: Floats
    missing: Floats
    spectra: list[Spectrum]
    findings: list[tuple[int | None, Finding]]

    def counted_km(self, step_km: float) -> Floats:
        """For each signal, the distance that its samples cover."""
        lengths = np.clip(self.km - step_km * np.arange(len(self.sums)), 0, step_km)
        return np.sum(lengths[:, None] * self.present / np.maximum(self.present + self.missing, 1), axis=0)

    def save(self, path: Path) -> None:
        findings = [(signal, finding.code, finding.details) for signal, finding in self.findings]
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(
                file,
                steps=np.stack([self.sums, self.present, self.missing]),
                classes=np.concatenate([[spectrum.range_mpa, spectrum.cycles] for spectrum in self.spectra], axis=1),
                sizes=[len(spectrum.cycles) for spectrum in self.spectra],
                notes=np.frombuffer(json.dumps([self.km, findings]).encode(), np.uint8),
            )

    @classmethod
    def load(cls, path: Path) -> "RecordCount":
        try:
            with np.load(path) as stored:
                (sums, present, missing), (km, findings) = stored["steps"], json.loads(stored["notes"].tobytes())
                classes = np.split(stored["classes"], np.cumsum(stored["sizes"])[:-1], axis=1)
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
            path.unlink()
            raise InputError("a stored count was damaged and has been removed. Run again to count it anew.") from error
        found = [(signal, Finding(code, details)) for signal, code, details in findings]
        return cls(km, sums, present, missing, [Spectrum(*part) for part in classes], found)
