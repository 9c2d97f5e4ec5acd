"""Draw a chip's tiles, with each block coloured by its role."""

import math

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen

from mapping.blocks import Roles
from viz.models.floor_plan import ROLES, Tile, holds_copy
from viz.models.layout import Box
from viz.widgets import style

_INKS = [QColor(name) for name in ("#4a8fe0", "#0b5d46", "#f0a030", "#e9ecf0")]
_SWITCHED_OFF = QColor("#8d95a3")
_COPY = QColor("#12306b")


def draw_plan(painter: QPainter, tiles: list[Tile], room: Box, comparing: bool) -> float:
    """In the grid that makes the tiles largest. Returns the height used."""
    count = len(tiles)
    wide = [(-(-count // down), down) for down in range(1, math.isqrt(count) + 1)]
    grids = [(across, down) for across, down in wide if count % 4 or across * down == count]
    pitch, columns, rows = max((min(room.width / a, room.height / d), a, d) for a, d in grids)
    pitch = math.floor(pitch) if pitch > 8 else pitch
    left = round(room.centre - pitch * columns / 2)
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for number, tile in enumerate(tiles):
        row, column = divmod(number, columns)
        side = pitch - min(max(pitch // 10, 1), 3, pitch / 4)
        _draw_tile(
            painter, tile, Box(left + column * pitch, room.top + row * pitch, side, side), comparing
        )
    painter.restore()
    return rows * pitch


def _draw_tile(painter: QPainter, tile: Tile, box: Box, comparing: bool) -> None:
    blocks = sum(stretch.blocks for stretch in tile)
    across = math.ceil(math.sqrt(blocks))
    width, height = box.width / across, box.height / -(-blocks // across)
    start = 0
    for role, count, differs, _ in tile:
        ink = _INKS[role]
        if comparing and role == 3:
            ink = _SWITCHED_OFF if differs else ink
        elif comparing and not differs:
            ink = style.lightened(ink, 0.72)
        stop = start + count
        while start < stop:
            row, column = divmod(start, across)
            full_rows = 0 if column else (stop - start) // across
            taken = min(stop - start, across - column)
            part = QRectF(
                box.left + column * width,
                box.top + row * height,
                taken * width,
                max(full_rows, 1) * height,
            )
            painter.fillRect(part, ink)
            start += taken * max(full_rows, 1)
    if holds_copy(tile):
        _draw_copy_frame(painter, box)


def _draw_copy_frame(painter: QPainter, box: Box) -> None:
    painter.save()
    painter.setPen(QPen(_COPY, 1))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(QRectF(*box).adjusted(0, 0, -1, -1))
    painter.restore()


def draw_small_plan(
    painter: QPainter, groups: list[tuple[Roles, int]], tiles: int, blocks: int, room: Box
) -> None:
    """A bar for each tile that is on, filled from the top, and their number out of the chip's."""
    on = sum(count for _, count in groups)
    label = f"{on}/{tiles}"
    painter.fillRect(QRectF(*room), style.PAPER)
    style.write(painter, room.right - 2, room.top + room.height / 2, label, 9, align=style.RIGHT)
    pitch = min((room.width - style.text_width(9)(label) - 6) / max(on, 1), 14)
    x, height, apart = room.left + 2, room.height - 4, pitch >= 2.2
    for roles, count in groups:
        # Storage often takes a fiftieth of a tile, and must not vanish.
        parts = [max(height * part / blocks, 1.5) if part else 0 for part in roles]
        squeeze = min(height / (sum(parts) or 1), 1)
        width = pitch - min(pitch / 4, 1) if apart else pitch * count
        for bar in range(count if apart else 1):
            left, y = x + bar * pitch, room.top + 2
            painter.fillRect(QRectF(left, y, width, height), _INKS[3])
            for part, ink in zip(parts, _INKS, strict=False):
                painter.fillRect(QRectF(left, y, width, part * squeeze), ink)
                y += part * squeeze
        x += pitch * count


def draw_roles(
    painter: QPainter, x: float, y: float, names: list[str], tiles: list[Tile] | None = None
) -> None:
    """The legend of the named roles, with each one's number of blocks if a plan is given."""
    for role, (name, ink) in enumerate(zip(ROLES, _INKS, strict=True)):
        count = sum(s.blocks for tile in tiles or () for s in tile if s.role == role)
        if name in names or (count and role < 3):
            painter.fillRect(QRectF(round(x), y - 4, 9, 9), ink if role < 3 else _SWITCHED_OFF)
            text = f"{name} {count:,}" if tiles else name
            x = style.write(painter, x + 13, y, text, 10, style.MUTED) + 12


def draw_copies(painter: QPainter, x: float, y: float, plans: list[list[Tile]]) -> None:
    """The legend of the frame round a tile that holds a copy."""
    counts = " and ".join(str(sum(map(holds_copy, plan))) for plan in plans)
    _draw_copy_frame(painter, Box(round(x), y - 4, 9, 9))
    style.write(painter, x + 13, y, f"tiles with a copy of the values: {counts}", 10, style.MUTED)
