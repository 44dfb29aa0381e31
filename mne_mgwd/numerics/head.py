"""Tell a pattern's origin by the place of the one dipole that fits it best."""

from typing import Annotated, NamedTuple

import numpy as np

from .arrays import Bools, Codes, Floats, Singles, require
from .compiled import inlined, kernel
from .vectors import add, dot, power_along

#: What the codes mean.
ORIGINS = ("unknown", "eyes", "brain", "electrode", "reference")
UNKNOWN, EYES, BRAIN, ELECTRODE, REFERENCE = range(5)
#: A dipole has six parameters. With fewer channels than the first, it fits any pattern; with
#: the second, the small zone of the eyes still does not.
FEWEST_FOR_BRAIN, FEWEST_FOR_EYES = 14, 6
#: The share of a pattern's variance that a dipole may leave, in the eyes and in the brain.
_EYE_MISFIT, _BRAIN_MISFIT = 0.25, 0.15
#: A zone whose misfit is within this of the least fits as well.
_TIE = 0.03
#: The same for the eyes beside the brain. Seen only from behind the forehead, they look alike.
_EYE_TIE, _BLIND_TIE = 0.01, 0.06
#: Times the mean power over channels, on the forehead, at which the eyes are likelier than cortex.
_ON_FOREHEAD = 5.0
#: One channel with this share of the variance is a pattern of its electrode.
#: On a sparse cap, a patch of cortex can have up to the second.
_ONE_CHANNEL, _ONLY_ONE_CHANNEL = 0.7, 0.93
#: With less than this share of its power in differences between channels, it is the reference's.
_COMMON = 0.03
#: With this share in an even slope, it is that of the cap as it moves. A real P3 can have 0.97.
_SLOPE = 0.99
#: Metres from the centre within which a dipole gives such a slope, and beyond which it stands for
#: a muscle or an electrode.
_CENTRE, _BRAIN_RADIUS = 0.015, 0.066
#: The eyes fit best in front of the first, below the second, and within the third of the midline.
_EYE_FRONT, _EYE_TOP, _EYE_SIDE = 0.025, -0.025, 0.045
#: Dipoles' patterns are smooth, and this many spatial components hold them.
_COMPONENTS = 32


class Head(NamedTuple):
    """The patterns of dipoles, for the channels of one group. Without places, it is empty."""

    #: The factors from the sample's units to the data's; 0 for a channel without a place.
    to_field: Annotated[Floats, "channels"]
    #: Whether a constant added to all channels means nothing, as in EEG.
    is_referenced: bool
    #: Orthonormal rows that span the patterns.
    components: Annotated[Floats, "components channels"]
    #: Three orthonormal patterns for each place, in those components.
    fields: Annotated[Singles, "components dipoles"]
    #: The origin that each place stands for.
    zones: Annotated[Codes, "places"]
    #: Orthonormal patterns that rise evenly across the head.
    slopes: Annotated[Floats, "slopes channels"]
    #: The electrodes just above the eyes.
    forehead: Annotated[Bools, "channels"]

    def check(self) -> None:
        """Refuse values that a damaged file gave."""
        require(self.fields.shape[1] == 3 * len(self.zones), "three dipoles at each place")
        require(np.all(self.zones <= BRAIN) and len(self.slopes) in (0, 3), "zones and slopes")

    @classmethod
    def empty(cls, scale: Floats) -> "Head":
        """Return a head that tells only the pattern of one electrode."""
        nothing = np.empty((0, len(scale))), np.empty((0, 0), "f4"), np.empty(0, np.uint8)
        return cls(scale / scale.max(), False, *nothing, nothing[0], np.zeros(len(scale), bool))

    @classmethod
    def of(
        cls, placed: Bools, lead_field: Floats, places: Floats, is_referenced: bool, forehead: Bools
    ) -> "Head":
        """Take the ``(n_places, n_placed, 3)`` patterns of dipoles at ``places``."""
        zones = _zones(places, placed.sum() >= FEWEST_FOR_BRAIN)
        # The two eyes turn together, so each pair of mirrored places is one more source.
        right = np.flatnonzero((zones == EYES) & (places[:, 0] > 0))
        left = np.abs(places[right, None] * [-1, 1, 1] - places).sum(axis=2).argmin(axis=1)
        lead_field = np.concatenate([lead_field, lead_field[right] + lead_field[left]])
        zones = np.concatenate([zones, zones[right]])
        if is_referenced:
            lead_field = lead_field - lead_field.mean(axis=1, keepdims=True)
        power, turn = np.linalg.eigh(lead_field.swapaxes(1, 2) @ lead_field)
        # MEG does not see a radial dipole.
        seen = np.where(power > 1e-6 * power[:, -1:], power, np.inf)
        axes = lead_field @ (turn / np.sqrt(seen)[:, None])
        columns = axes.transpose(1, 2, 0).reshape(placed.sum(), -1)
        span = np.linalg.eigh(columns @ columns.T)[1].T[-_COMPONENTS:]
        components = np.zeros((len(span), len(placed)))
        components[:, placed] = span
        slopes = np.zeros((3 * is_referenced, len(placed)))
        central = np.flatnonzero(np.linalg.norm(places, axis=1) < _CENTRE)
        slopes[:, placed] = np.linalg.qr(lead_field[central].mean(axis=0))[0].T[: len(slopes)]
        fields = np.ascontiguousarray(span @ columns, "f4")
        return cls(placed.astype(float), is_referenced, components, fields, zones, slopes, forehead)

    def scaled(self, scale: Floats) -> "Head":
        """Return the head for channels that were divided by ``scale``."""
        return self._replace(to_field=scale / scale.max() * self.to_field)

    @property
    def knows_brain(self) -> bool:
        """Whether it has the channels to tell the brain's patterns."""
        return bool(np.any(self.zones == BRAIN))


def _zones(places: Floats, with_brain: bool) -> np.ndarray:
    (right, front, up), radius = places.T, np.linalg.norm(places, axis=1)
    is_eye = (front > _EYE_FRONT) & (up < _EYE_TOP) & (np.abs(right) < _EYE_SIDE)
    is_brain = with_brain & (radius < _BRAIN_RADIUS)
    return np.select([is_eye, is_brain], [EYES, BRAIN], UNKNOWN).astype(np.uint8)


def origin_of(pattern: Floats, head: Head) -> int:
    """Return the code of a ``pattern`` that is in the sample's units."""
    return find_origin(np.array(pattern, float), head, np.empty(head.fields.shape[1], "f4"))


def least_misfits(field: Floats, head: Head) -> Floats:
    """Return the share of a unit ``field`` that the best dipole of each zone leaves."""
    fits = np.sum((head.components @ field @ head.fields).reshape(3, -1) ** 2, axis=0)
    return 1 - np.array([fits[head.zones == zone].max(initial=0) for zone in range(3)])


@kernel
def find_origin(field: Floats, head: Head, fits: Singles) -> int:
    """Return `origin_of` the pattern in ``field``. It is overwritten, as is a value per dipole."""
    whole = total = on_forehead = peak = 0.0
    n_placed = n_forehead = 0
    for c in range(len(field)):
        field[c] *= head.to_field[c]
        whole, total = whole + field[c] * field[c], total + field[c]
        n_placed += head.to_field[c] > 0
    power = 1e-300
    for c in range(len(field)):
        if head.is_referenced and head.to_field[c] > 0:
            field[c] -= total / n_placed
        square = field[c] * field[c]
        power, peak = power + square, max(peak, square)
        if head.forehead[c]:
            on_forehead, n_forehead = on_forehead + square, n_forehead + 1
    if power < _COMMON * whole:
        return REFERENCE
    unknown, eyes, brain = _misfits(field, power, head, fits)
    is_frontal = on_forehead * n_placed > _ON_FOREHEAD * power * n_forehead
    tie = _BLIND_TIE if head.is_referenced and not n_forehead else _EYE_TIE
    if eyes < _EYE_MISFIT and (is_frontal or eyes < min(brain + tie, unknown + max(_TIE, tie))):
        return EYES
    is_brain = brain < _BRAIN_MISFIT
    if peak / power > (_ONLY_ONE_CHANNEL if is_brain else _ONE_CHANNEL):
        return ELECTRODE if n_placed >= FEWEST_FOR_EYES else UNKNOWN
    return BRAIN if is_brain and power_along(head.slopes, field) < _SLOPE * power else UNKNOWN


@inlined
def _misfits(field: Floats, power: float, head: Head, fits: np.ndarray) -> tuple[float, ...]:
    components, fields, zones = head.components, head.fields, head.zones
    for i in range(len(fits)):
        fits[i] = 0.0
    for component in range(len(components)):
        add(fits, dot(components[component], field) / np.sqrt(power), fields[component])
    n, unknown, eyes, brain = len(zones), 1.0, 1.0, 1.0
    for i in range(n):
        x, y, z = fits[i], fits[n + i], fits[2 * n + i]
        misfit = 1.0 - (x * x + y * y + z * z)
        unknown = min(unknown, misfit if zones[i] == UNKNOWN else 1.0)
        eyes = min(eyes, misfit if zones[i] == EYES else 1.0)
        brain = min(brain, misfit if zones[i] == BRAIN else 1.0)
    return unknown, eyes, brain
