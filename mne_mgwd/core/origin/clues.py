"""All that a recording offers to tell where a pattern comes from."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .course import looks_like_blinks
from .head import BRAIN, ELECTRODE, EYES, Head, origin_of

BY_SHAPE = "the shape of blinks"
#: The correlation with the EOG at which a source is the eyes'.
_FOLLOWS_EOG = 0.7


class Clues(NamedTuple):
    """The ``head``; what gave its places, "" if it has none; and pieces of any EOG channels."""

    head: Head
    placed_by: str = ""
    eog: tuple[Floats, ...] = ()

    def why_eyes(self, pattern: Floats, course: Floats, sfreq: float, with_eog: float) -> str:
        """Return what shows a source to be the eyes, or "".

        ``with_eog`` is its correlation with the EOG channels where it is loud.
        """
        origin = origin_of(np.ascontiguousarray(pattern), self.head)
        if with_eog > _FOLLOWS_EOG and origin != BRAIN:
            return "EOG channels"
        if origin == EYES:
            return self.placed_by
        may_be = not self.head.knows_brain and origin != ELECTRODE
        return BY_SHAPE if may_be and looks_like_blinks(course, sfreq) else ""
