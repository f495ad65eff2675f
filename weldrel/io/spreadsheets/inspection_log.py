"""Reading a depot's inspection log: which frame was inspected at which km, and with what result."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from weldrel.base.errors import suggestion
from weldrel.base.findings import Finding
from weldrel.io.options import Options
from weldrel.io.record import folded
from weldrel.io.spreadsheets.ledger import DATE, FRAME, KM, frame_key, kilometres
from weldrel.io.spreadsheets.table import read_table
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, affirms
from weldrel.io.spreadsheets.words import expecting, vocabulary, word

_RESULT = vocabulary("result,finding,outcome,status,結果,検査結果,判定,Ergebnis,Befund")
_JOINT = vocabulary("joint,weld,location,継手,部位,検査部位,溶接部,Naht")
_DATE = DATE | vocabulary("inspection date,検査日,検査年月日,Prüfdatum")
_SOUND = vocabulary(
    "sound,ok,no crack,no cracks,none,clear,pass,passed,good,no defect,no finding,no indication,"
    "異常なし,異常無し,き裂なし,亀裂なし,き裂無し,亀裂無し,きずなし,なし,無,良,良好,合格,健全,ohne Befund,oB,iO"
)
_CRACKED = vocabulary(
    "crack,cracks,cracked,crack found,found,fail,failed,broken,NG,"
    "き裂,亀裂,き裂あり,亀裂あり,き裂有り,亀裂有り,き裂発見,亀裂発見,異常あり,あり,有,不良,不合格,破断,Riss,niO"
)
_RENEWED = RiskyColumn(
    affirms(vocabulary("replaced,renewed,exchanged,交換,取替,getauscht")),
    "may mark a frame as replaced, so that its km count anew",
    "Give the new frame a name of its own",
)


@dataclass(frozen=True)
class Inspection:
    """One inspection, at `km` from new. It covers one `joint`, or the whole frame if that is None."""

    frame: str
    km: float
    cracked: bool
    joint: str | None
    day: date | None


def read_inspections(
    path: Path, options: Options, frames: Collection[str] | None, joints: Collection[str], with_cracks: Collection[str]
) -> tuple[list[Inspection], list[Finding]]:
    """Read the inspections, and check their frames and joints against the study's.

    `frames` are those of the fleet's ledger, if there is one. `with_cracks` are the joints that have a model of crack
    growth, without which a crack at a joint cannot be weighed.
    """
    table = read_table(path, options, expecting(FRAME, KM, _RESULT), ("frame", "km", "result", "joint", "date"))
    frame_column = table.require("frame", FRAME)
    result_column = table.require("result", _RESULT)
    distances = kilometres(table, table.require("km", KM))
    joint_column = table.optional("joint", _JOINT)
    date_column = table.optional("date", _DATE)
    days = [None] * len(distances) if date_column is None else table.dates(date_column)
    known = {frame_key(name): name for name in frames or ()}
    by_folded = {folded(name): name for name in joints}
    rows = []
    for row, (written, result) in enumerate(zip(table.labels(frame_column), table.labels(result_column), strict=True)):
        if frames is not None and frame_key(written) not in known:
            raise table.fault(
                row, frame_column, f'the fleet\'s ledger has no frame "{written}".{suggestion(written, frames)}'
            )
        if word(result) not in _SOUND | _CRACKED and result not in "○〇×✕":
            raise table.fault(
                row, result_column, f'"{result[:60]}" does not say what was found. Write "sound" or "crack"'
            )
        is_cracked = word(result) in _CRACKED or result in "×✕"
        joint = None
        named = "" if joint_column is None else table.rows[row][joint_column]
        if joint_column is not None and named:
            joint = named if named in joints else by_folded.get(folded(named))
            if joint is None:
                raise table.fault(row, joint_column, f'the config has no joint "{named}".{suggestion(named, joints)}')
            if is_cracked and joint not in with_cracks:
                raise table.fault(row, joint_column, f"a crack was found here. To weigh it, give joints.{joint}.crack")
        frame = known.setdefault(frame_key(written), written)
        rows.append(Inspection(frame, float(distances[row]), is_cracked, joint, days[row]))
    # Read as inspections of the whole frame, those of one joint would vouch for all.
    names_joints = RiskyColumn(
        lambda _, cells: joint_column is None and any(folded(cell) in by_folded for cell in cells),
        "names joints",
        "Name it as `joint` under `columns:`",
    )
    return rows, account_for_columns(table, names_joints, _RENEWED)
