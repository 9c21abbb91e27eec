"""Labels that never overprint. They are placed when a figure is drawn, at its final size."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from matplotlib.artist import Artist
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

_STYLE = {
    "size": "small",
    "weight": "bold",
    "path_effects": [withStroke(linewidth=2, foreground="white")],
    "zorder": 5,
    "in_layout": False,
}
#: The corners at which a label is tried, as signs of its offset.
_CORNERS = ((1, 1), (-1, 1), (1, -1), (-1, -1))
#: In points: a label's offset from its mark, and the space that is kept round it.
_OFFSET, _MARGIN = 3, 2
#: More labels than this would hide the marks.
_MOST_SHOWN = 40


class Labels(Artist):
    """Labels for marks, which take their places in order. One that finds no room is hidden."""

    def __init__(self, ax: Any, places: Sequence[Any], wordings: Sequence[Sequence[str]]) -> None:
        """Each mark has one or more wordings, from the fullest to the shortest."""
        super().__init__()
        self._ax = ax
        self._wordings = wordings
        self._texts = [
            ax.annotate(own[0], place, (_OFFSET, _OFFSET), textcoords="offset points", **_STYLE)
            for place, own in zip(places, wordings, strict=True)
        ]
        self.set_in_layout(False)
        # With its lower zorder, it is drawn before the texts.
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        """Move each label to its first free corner."""
        others = [text for text in self._ax.texts if text not in self._texts]
        used = [text.get_window_extent(renderer) for text in others]
        for text, wordings in zip(self._texts, self._wordings, strict=True):
            is_full = len(used) - len(others) == _MOST_SHOWN
            box = None if is_full else self._placed(text, wordings, used, renderer)
            text.set_visible(box is not None)
            if box is not None:
                used.append(box)

    def _placed(self, text: Any, wordings: Sequence[str], used: list[Bbox], renderer: Any) -> Any:
        """Return the box that a label takes, or None if there is no room."""
        frame = self._ax.bbox
        if not frame.contains(*self._ax.transData.transform(text.xy)):
            return None
        text.set_visible(True)
        for wording, (right, up) in product(wordings, _CORNERS):
            text.set(
                text=wording,
                position=(right * _OFFSET, up * _OFFSET),
                ha="left" if right > 0 else "right",
                va="bottom" if up > 0 else "top",
            )
            box = text.get_window_extent(renderer).padded(renderer.points_to_pixels(_MARGIN))
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            if is_inside and not box.count_overlaps(used):
                return box
        return None
