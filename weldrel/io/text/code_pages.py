"""Telling Japanese, Chinese and Korean code pages apart, and from Western text, by the few words of a file's head.

The same bytes are often valid in several of them. A reading counts if its characters are everyday ones in its
language, and of several the one wins that has the most words of measuring.
"""

import re
from collections.abc import Mapping

EAST_ASIAN = ("cp932", "gbk", "cp950", "cp949")
# Each standard puts its signs and its everyday characters first: the ranges of their two bytes.
_EVERYDAY = {
    "cp932": ((0x8140, 0x9872),),
    "gbk": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7F9)),
    "cp950": ((0xA140, 0xC67E),),
    "cp949": ((0xA1A1, 0xA3FE), (0xA5C1, 0xA5F8), (0xA7A1, 0xA7EF), (0xB0A1, 0xC8FE)),
}
_FAMILIAR = {
    "cp932": "時間速度応力歪測定試験側横台車枠左右前後距離単位名称周波数走行",
    "gbk": "时间速度应变力测点通道里程采样频率单位名称构架转向侧梁横左右前后温试验数据号焊缝线路车με℃",
    "cp950": "時間速度應變力測點通道里程採樣頻率單位名稱構架轉向側樑橫左右前後溫試驗數據號銲線路車με℃",
    "cp949": "시간속도변형률응력채널거리단위측정주파수대차온험좌우앞뒤용접부게이지με℃",
}
_EVERYDAY_SHARE = 0.75
# Western letters pair up into valid Shift-JIS by chance, but not into kana, Greek or two kanji in a row.
_JAPANESE = re.compile(r"[\u0391-\u03c9\u2190-\u33ff\uff01-\uff5e]|[\u4e00-\u9fff]{2}|[\uff66-\uff9f]{3}")
# Half-width katakana as words have them: a voicing mark or a small kana follows a syllable that can take it.
_KATAKANA_WORD = re.compile(r"(?:(?:[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ|[ｱ-ﾝ])[ｧ-ｮ]?ｯ?ｰ?･?)+")


def east_asian_encoding(readings: Mapping[str, str | None]) -> str | None:
    """`readings` is the text in each of `EAST_ASIAN`, or None where it is not valid."""
    foreign = {name: re.findall(r"[^\0-\x7f]+", text)[:2000] for name, text in readings.items() if text}
    scores = {
        name: sum(character in _FAMILIAR[name] for character in "".join(runs))
        for name, runs in foreign.items()
        if runs and _is_likely(name, readings[name] or "", runs)
    }
    if scores:
        return max(scores, key=lambda name: scores[name])
    return "cp932" if _JAPANESE.search(readings["cp932"] or "") else None


def _is_likely(name: str, text: str, runs: list[str]) -> bool:
    if name == "cp932":
        runs = [_KATAKANA_WORD.sub(lambda word: "ア" * len(word[0]), run) for run in runs]
    characters = "".join(runs)
    codes = [int.from_bytes(character.encode(name, "replace")) for character in characters]
    if name in ("gbk", "cp949"):
        codes = [code if code & 0xFF > 0xA0 else 0 for code in codes]
    everyday = sum(any(low <= code <= high for low, high in _EVERYDAY[name]) for code in codes)
    if everyday < _EVERYDAY_SHARE * len(codes):
        return False
    if name == "cp950":
        # "µm" and "°C" are everyday characters in Big5.
        return any(sum(character in _FAMILIAR[name] for character in run) > 1 for run in runs)
    if name == "cp932":
        return _JAPANESE.search(text) is not None
    return any(len(run) > 1 or run in _FAMILIAR[name] for run in runs)
