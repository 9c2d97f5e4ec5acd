"""Draw the part of a laid-out tree that lies within a view, in as much detail as the zoom shows."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PyQt5.QtCore import QPointF
from PyQt5.QtGui import QPainter, QPainterPath

from viz.models.camera import SQUEEZE_BELOW, Camera
from viz.models.floor_plan import chip_size, tiles_on
from viz.models.labels import design_headline, design_label, two_lines
from viz.models.layout import BUS, MOST_STACKED, STACK, TEXT_LINE, Box, Layout, Placed
from viz.models.tree import Kind, Path
from viz.widgets import style, symbols
from viz.widgets.floor_plan import draw_small_plan
from viz.widgets.tree_sketch import TreeSketch

NODE_TEXT, CARD_TEXT = 11, 10
_LANDMARK_ZOOM = 0.8


@dataclass(frozen=True, eq=False)
class TreePainter:
    painter: QPainter
    layout: Layout
    is_selected: NDArray[np.bool_]
    blink: bool
    marked: Container[Path]

    def paint(self, camera: Camera, screen: Box) -> None:
        view = camera.seen(screen)
        self.painter.translate(camera.x, camera.y)
        self.painter.scale(camera.zoom, camera.upright_zoom)
        if camera.zoom < SQUEEZE_BELOW:
            TreeSketch(
                self.painter, self.layout, view, 1 / camera.zoom, self.is_selected, self.blink
            ).paint()
            self._landmarks(view, camera)
            return
        for row in self.layout.rows:
            if row[0].y <= view.bottom and row[0].below >= view.top:
                for placed in row:
                    self._edges(placed, view)
        for placed in self.layout.shelves:
            self._shelf_edges(placed, view)
        for placed in self.layout.within(view):
            if placed.folded:
                self._triangle(placed)
            if placed.node.kind is not Kind.SEED:
                self._node(placed)
        for placed, design, box in self.layout.cards(view):
            self._card(design, box, design == placed.node.seed)
        self.painter.setOpacity(1)

    def _edges(self, parent: Placed, view: Box) -> None:
        children = parent.children
        if not children or children[0].x > view.right or children[-1].x < view.left:
            return
        ends = [(child.node.latest, child.x) for child in children]
        self._fan(parent.x, parent.y + parent.height, parent.below, ends, view)

    def _fan(
        self, x: float, top: float, bottom: float, ends: list[tuple[int, float]], view: Box
    ) -> None:
        """A stem, a bar and a drop to each end. A shared stretch takes the latest generation."""
        bar, left, right = bottom - BUS, view.left - 20, view.right + 20
        stem = min(max(x, left), right)
        strokes: defaultdict[int, QPainterPath] = defaultdict(QPainterPath)

        def line(latest: int, x0: float, y0: float, x1: float, y1: float) -> None:
            strokes[latest].moveTo(x0, y0)
            strokes[latest].lineTo(x1, y1)

        ends = [(latest, min(max(end, left), right)) for latest, end in ends]
        line(max(ends)[0], stem, top, stem, bar)
        for side in -1, 1:
            inwards = sorted(((side * (end - stem), g) for g, end in ends), reverse=True)
            inwards = [(reach, g) for reach, g in inwards if reach > 0 or (side > 0 and not reach)]
            beyond = 0
            for (reach, latest), (nearer, _) in pairwise([*inwards, (0, 0)]):
                end, outermost = stem + side * reach, reach == inwards[0][0]
                bend, beyond = min(6, reach - nearer) * outermost, max(beyond, latest)
                if left < end < right:
                    line(latest, end, bottom, end, bar + bend)
                    strokes[latest].quadTo(end, bar, end - side * bend, bar)
                if reach > nearer:
                    line(beyond, end - side * bend, bar, stem + side * nearer, bar)
        lateness = self.layout.tree.shown.lateness
        for latest, path in sorted(strokes.items()):
            self.painter.strokePath(path, symbols.edge_pen(lateness(latest) if latest else None))

    def _shelf_edges(self, placed: Placed, view: Box) -> None:
        assert placed.shelf
        shelf, latest, whole = placed.shelf, placed.node.shown.latest, placed.shelf_box
        if whole.right < view.left or whole.left > view.right:
            return
        for positions in placed.cards_within(view):
            start = positions[0] - positions[0] % shelf.columns
            outermost = start, min(start + shelf.columns, len(shelf.designs)) - 1
            ends = [
                (int(latest[shelf.designs[p]]), placed.card(p).centre)
                for p in {*positions, *outermost}
            ]
            top = placed.card(start).top
            self._fan(placed.x, top - BUS - 6, top, ends, view)
        top = max(placed.y + placed.height, view.top)
        bottom = min(placed.card(len(shelf.designs) - 1).top - BUS - 5, view.bottom)
        if top < bottom:
            self.painter.setPen(symbols.edge_pen(placed.node.shown.lateness(placed.node.latest)))
            self.painter.drawLine(QPointF(placed.x, top), QPointF(placed.x, bottom))

    def _dim_unless(self, highlighted: bool) -> None:
        lit = highlighted or self.layout.tree.shown.highlighted is None
        self.painter.setOpacity(1 if lit else symbols.DIMMED)

    def _triangle(self, placed: Placed) -> None:
        node, summary = placed.node, placed.node.summary
        fill = style.NEW_GREEN if self.blink and summary.has_new else style.FOLD_BLUE
        share = (summary.count / max(node.shown.data.count, 1)) ** 0.3
        self._dim_unless(summary.highlighted)
        top = placed.y + placed.height + 1
        symbols.triangle(self.painter, placed.x, top, share, fill if summary.count else None)

    def _node(self, placed: Placed) -> None:
        node, summary, box, painter = placed.node, placed.node.summary, placed.box, self.painter
        palette, shade = node.shown.palette, node.shade
        rounding = symbols.NODE_ROUNDING if node.kind is Kind.PARAMETER else 5
        self._dim_unless(summary.highlighted)
        if summary.highlighted or node.path in self.marked:
            symbols.halo(painter, box, style.HIGHLIGHT, rounding, 3)
        if self.blink and node.newly_reached:
            symbols.halo(painter, box, style.NEW_GREEN, rounding, 2.5)
        elif placed.folded and self.is_selected[node.designs].any():
            symbols.halo(painter, box, style.SELECTED, rounding, 1.5)
        symbols.body(painter, box, palette, shade, rounding)
        ink = symbols.ink_on(palette[shade]) if summary.count else style.MUTED
        style.write(
            painter, placed.x, box.top + box.height / 2, placed.text, NODE_TEXT, ink, style.CENTRE
        )
        if summary.pareto:
            symbols.star(painter, box.right - 2, box.top + 1)

    def _card(self, design: int, box: Box, is_seed: bool) -> None:
        shown, painter, rounding = self.layout.tree.shown, self.painter, symbols.CARD_ROUNDING
        shade, repeats = int(shown.shades(np.array([design]))[0]), len(shown.repeats(design))
        highlighted = shown.highlighted is not None and bool(shown.highlighted[design])
        self._dim_unless(highlighted)
        symbols.copies(painter, box, shown.palette[shade], min(repeats, MOST_STACKED))
        if highlighted:
            symbols.halo(painter, box, style.HIGHLIGHT, rounding, 3)
        if self.blink and design >= shown.first_new:
            symbols.halo(painter, box, style.NEW_GREEN, rounding, 2.5)
        elif self.is_selected[design]:
            symbols.halo(painter, box, style.SELECTED, rounding)
        symbols.body(painter, box, shown.palette, shade, rounding)

        ink, y, room = symbols.ink_on(shown.palette[shade]), box.top + 9, box.width - 8
        headline = design_headline(shown, design)
        style.write(painter, box.centre, y, headline, CARD_TEXT, ink, style.CENTRE, True, room)
        if shown.data.description.mapping == "blocks":
            inset = Box(box.left + 4, box.top + 16, room, box.height - 20)
            mapping = shown.data.history.mappings[design]
            draw_small_plan(painter, tiles_on(mapping), *chip_size(shown.data, design), inset)
        else:
            label = design_label(shown.data, design)
            lines = two_lines(label, room, self.layout.sizes.card_text)
            for line in [label] if box.height < 3 * TEXT_LINE else lines:
                y += TEXT_LINE
                style.write(painter, box.centre, y, line, CARD_TEXT, ink, style.CENTRE, room=room)
        if shown.data.description.mapping:  # Else the number is the card's label.
            style.write(painter, box.left, box.bottom + 9, f"#{design}", 9, style.MUTED)
        if repeats > MOST_STACKED:
            count = f"\N{MULTIPLICATION SIGN}{repeats + 1}"
            style.write(
                painter, box.right + STACK, box.bottom + 7, count, 9, style.MUTED, style.RIGHT
            )
        if shown.on_front[design]:
            symbols.star(painter, box.right - 1, box.top + 1)
        if shown.data.has_history:
            generation = int(shown.latest[design])
            x, y = (box.left - 2, box.top - 1) if is_seed else (box.centre, box.bottom + 9)
            symbols.pentagon(painter, x, y, generation, shown.lateness(generation))

    def _landmarks(self, view: Box, camera: Camera) -> None:
        """Over a sketch, the parameter nodes that have room keep their labels."""
        scale = _LANDMARK_ZOOM / camera.zoom
        for row in self.layout.rows:
            if row[0].node.kind is not Kind.PARAMETER:
                continue
            for position, placed in enumerate(row):
                beside = row[max(position - 1, 0) : position + 2]
                clear = all(
                    other is placed
                    or abs(other.x - placed.x) > scale * (max(other.width, placed.width) + 4)
                    for other in beside
                )
                if clear and view.left - 100 * scale <= placed.x <= view.right + 100 * scale:
                    middle = placed.y + placed.height / 2
                    self.painter.save()
                    self.painter.translate(placed.x, middle)
                    self.painter.scale(scale, _LANDMARK_ZOOM / camera.upright_zoom)
                    self.painter.translate(-placed.x, -middle)
                    if placed.folded:
                        self._triangle(placed)
                    self._node(placed)
                    self.painter.restore()
