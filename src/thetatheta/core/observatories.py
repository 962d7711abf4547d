"""Where the usual pulsar observatories are. Planning a run uses this, so it needs no numpy."""

import math
import re
import unicodedata
from collections.abc import Sequence

from thetatheta.core.errors import InputError

Place = tuple[float, float, float]

# Geocentric (ITRF) places in m, as timing software has them, and each one's other names and codes.
# A lag needs them to about 100 m, so the dishes of one site share a place.
_OBSERVATORIES: dict[str, tuple[Place, str]] = {
    "algonquin": ((918092, -4346130, 4562013), "aro ar"),
    "arecibo": ((2390487, -5564731, 1994721), "ao aoutc 3"),
    "ata": ((-2524263, -4123530, 4147966), "hcro"),
    "atca": ((-4752330, 2790506, -3200484), "narrabri"),
    "chime": ((-2059166, -3621303, 4814304), "ch y"),
    "drao": ((-2058898, -3621371, 4814354), "dr"),
    "effelsberg": ((4033947, 486991, 4900431), "eff ef effix g"),
    "fast": ((-1668557, 5506838, 2744934), "fa k"),
    "gb140": ((882873, -4924553, 3944155), "g1"),
    "gbt": ((882589, -4924872, 3943729), "gb greenbank 1"),
    "gmrt": ((1657059, 5797913, 2073027), "gm ugmrt r"),
    "goldstone": ((-2353621, -4641342, 3677052), "gs"),
    "hartebeesthoek": ((5085443, 2668263, -2768697), "hart hartrao"),
    "hobart": ((-3950078, 2522377, -4311668), "ho"),
    "iar": ((2765357, -4449629, -3625726), "iar1 iar2"),
    "jodrell": (
        (3822626, -154105, 5086486),
        "jb jbo jodrellbank lovell jbroach jboroach jbdfb jbodfb jbafb jboafb 8",
    ),
    "lofar": ((3826577, 461023, 5064893), "lf t"),
    "lwa1": ((-1602197, -5042313, 3553972), "lw x"),
    "lwasv": ((-1531156, -5045324, 3579584), "ls"),
    "meerkat": ((5109360, 2006853, -3238948), "mk m"),
    "molonglo": ((-4483312, 2648816, -3671909), "most mo utmost"),
    "mwa": ((-2559454, 5095372, -2849057), "mw u"),
    "nancay": ((4324166, 165927, 4670133), "ncy nc nrt ncyobs nuppi f"),
    "nanshan": ((228311, 4631923, 4367064), "ns uao urumqi"),
    "nenufar": ((4323980, 165609, 4670303), ""),
    "ooty": ((1442713, 6087045, 1251052), "ort"),
    "parkes": ((-4554232, 2816759, -3454036), "pks pk murriyang 7"),
    "sardinia": ((4865183, 791923, 4035137), "srt sr z"),
    "tianma": ((-2826712, 4679232, 3274666), "shao sh"),
    "tidbinbilla": ((-4460893, 2682359, -3674756), "dss43 tid43"),
    "vla": ((-1601192, -5041981, 3554871), "jvla evla vl 6"),
    "westerbork": ((3828446, 445224, 5064922), "wsrt ws we i"),
}
_NAMES = {
    alias: name for name, (_, others) in _OBSERVATORIES.items() for alias in (name, *others.split())
}
# In m. Every place on the ground is between these from the Earth's centre.
_RADII = (6.35e6, 6.39e6)
# In m. A place that is further than this from a known observatory is not at it.
_SAME_SITE = 50e3


def known_place(name: str) -> Place | None:
    """Return the place of an observatory by any of its names, or None if it is unknown."""
    # Accents come apart from their letters, and go with the spaces and hyphens.
    known = _NAMES.get(re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower()))
    return _OBSERVATORIES[known][0] if known else None


def place_in(text: str) -> list[float]:
    """Return the numbers in a table's cell, such as ``-4554232 2816759 -3454036``."""
    try:
        return [float(number) for number in re.split(r"[\s,;]+", text.strip("[]() "))]
    except ValueError:
        raise InputError(f"telescope_xyz is {text!r}; write x y z in m.") from None


def within_earth(place: Sequence[float]) -> Place:
    """Check a place that may be below the ground, as the middle of a baseline is."""
    if len(place) != 3 or not _RADII[0] / 100 < math.hypot(*place) < _RADII[1]:
        raise InputError("telescope_xyz must be a geocentric x, y and z, in m.")
    x, y, z = place
    return x, y, z


def located(name: str | None, place: Sequence[float] | None) -> Place:
    """Return a telescope's place from its name, or check the one that is given."""
    known = known_place(name or "")
    if place is None:
        if known is None:
            raise InputError(
                f"the telescope {name!r} is unknown. Add telescope_xyz, its geocentric x, y and z "
                "in m, or use one of the names in the manual's page on several telescopes."
            )
        return known
    if len(place) != 3 or not _RADII[0] < math.hypot(*place) < _RADII[1]:
        raise InputError("telescope_xyz must be the geocentric x, y and z of the ground, in m.")
    if known and (apart := math.dist(known, place)) > _SAME_SITE:
        raise InputError(
            f"telescope_xyz is {apart / 1e3:.0f} km from {name!r}. Leave out one of the two."
        )
    x, y, z = map(float, place)
    return x, y, z
