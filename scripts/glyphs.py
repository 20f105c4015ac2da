"""Writes src/views/picture/glyphs.ts from the DejaVu Sans in matplotlib: python scripts/glyphs.py"""

import unicodedata
from pathlib import Path
from typing import Any

import matplotlib
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

TARGET = Path(__file__).parents[1] / "src" / "views" / "picture" / "glyphs.ts"
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
UNITS_PER_EM = 100
#: Latin, Greek and Cyrillic, and raised and lowered digits.
BLOCKS = [(0x20, 0x17F), (0x386, 0x3CE), (0x400, 0x45F), (0x2070, 0x209C)]
SYMBOLS = "ϑϕϖϰϱϵ–—‘’“”•…‰′″ℏℓ←→∂∆∑−√∞∫≈≠≤≥⋅\ufffd"


class Polygons(BasePen):
    """Each contour as steps from corner to corner. At a figure's sizes, two chords are as good as an arc."""

    def __init__(self, glyphs: Any, scale: float) -> None:
        super().__init__(glyphs)
        self.scale = scale
        self.contours: list[list[int]] = []

    def _moveTo(self, point: Any) -> None:
        self.contours.append([])
        self.last = (0, 0)
        self._lineTo(point)

    def _lineTo(self, point: Any) -> None:
        x, y = (round(self.scale * part) for part in point)
        self.contours[-1] += [x - self.last[0], y - self.last[1]]
        self.last = (x, y)

    def _qCurveToOne(self, control: Any, end: Any) -> None:
        self._lineTo([(a + 2 * b + c) / 4 for a, b, c in zip(self._getCurrentPoint(), control, end, strict=True)])
        self._lineTo(end)


def render() -> str:
    font = TTFont(FONTS / "DejaVuSans.ttf")
    glyphs, names, scale = font.getGlyphSet(), font.getBestCmap(), UNITS_PER_EM / font["head"].unitsPerEm
    lines = []
    for code in [*(code for first, last in BLOCKS for code in range(first, last + 1)), *map(ord, SYMBOLS)]:
        if code in names and unicodedata.category(chr(code))[0] != "C":
            pen = Polygons(glyphs, scale)
            glyphs[names[code]].draw(pen)
            parts = [[code, round(scale * glyphs[names[code]].width)], *pen.contours]
            lines.append(",".join(" ".join(map(str, part)) for part in parts))
    licence = "\n".join(line.rstrip() for line in (FONTS / "LICENSE_DEJAVU").read_text("utf-8").strip().splitlines())
    table = "\n".join(lines)
    return f"""// Written by scripts/glyphs.py.
/*! Outlines from DejaVu Sans.

{licence}
*/

export const UNITS_PER_EM = {UNITS_PER_EM};

/** A line for each character: its code and its width, and after each comma a contour, as steps across and up. */
export const GLYPHS: string = `{table}`;
"""


if __name__ == "__main__":
    TARGET.write_text(render(), "utf-8")
