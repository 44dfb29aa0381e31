"""The kinds of noise, each in a folder of its own. The command's help reads their list."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .protocol import Kind

#: Where each kind is defined, in the order in which "auto" tries those that take part in it.
KINDS = {
    "mains": "mne_mgwd.kinds.mains.kind:Mains",
    "heart": "mne_mgwd.kinds.heart.kind:Heart",
    "bad_channels": "mne_mgwd.kinds.bad_channels.kind:BadChannels",
    "eyes": "mne_mgwd.kinds.eyes.kind:Eyes",
    "artifacts": "mne_mgwd.kinds.artifacts.kind:Artifacts",
    "poor_sensors": "mne_mgwd.kinds.sensor.kind:PoorSensors",
    "sensor": "mne_mgwd.kinds.sensor.kind:Sensor",
    "steady": "mne_mgwd.kinds.steady.kind:Steady",
    "white": "mne_mgwd.kinds.white.kind:White",
    "recording": "mne_mgwd.kinds.white.kind:Recorded",
    "maps": "mne_mgwd.kinds.maps.kind:Maps",
}
#: The kinds that users ask for with objects, and not by name: in ``noise``, and in ``remove``.
GIVEN, CHOSEN_MAPS = "recording", "maps"
#: The kind that rebuilds the channels in ``remove``.
CHOSEN_CHANNELS = "bad_channels"


def noise_names() -> tuple[str, ...]:
    """Return the words that ``noise=`` takes."""
    return "auto", *(name for name in KINDS if name not in (GIVEN, CHOSEN_MAPS))


@cache
def kind_named(name: str) -> "Kind":
    """Return a kind. That of "auto" stands for a run that found nothing to do."""
    return resolve_name("mne_mgwd.kinds.protocol:Kind" if name == "auto" else KINDS[name])(name)
