"""A counted record on disk. It holds no names and no strength, so that it serves any study of the same bytes."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.fatigue.damage import Spectrum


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

    def to_bytes(self) -> bytes:
        findings = [(signal, finding.code, finding.details) for signal, finding in self.findings]
        with io.BytesIO() as file:
            np.savez(
                file,
                steps=np.stack([self.sums, self.present, self.missing]),
                classes=np.concatenate([[spectrum.range_mpa, spectrum.cycles] for spectrum in self.spectra], axis=1),
                sizes=[len(spectrum.cycles) for spectrum in self.spectra],
                notes=np.frombuffer(json.dumps([self.km, findings]).encode(), np.uint8),
            )
            return file.getvalue()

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
