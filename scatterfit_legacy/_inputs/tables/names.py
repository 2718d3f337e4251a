"""What the name of a column says: whether it is a coordinate, and its unit."""

import re
import unicodedata
from collections.abc import Sequence

LONGITUDE_LATITUDE = 0
# The words for x and for y, in each system of names.
_SYSTEMS = [
    (
        {"lon", "long", "lng", "longitude", "longitud", "longitudine", "laenge", "lange", "langengrad",
         "долгота", "经度", "経度"},
        {"lat", "latitude", "latitud", "latitudine", "breite", "breitengrad", "широта", "纬度", "緯度"},
    ),
    (
        {"easting", "eastings", "east", "rechtswert", "ostwert", "ost", "este"},
        {"northing", "northings", "north", "hochwert", "nordwert", "nord", "norte"},
    ),
    ({"x"}, {"y"}),
    ({"e"}, {"n"}),
]  # fmt: skip
_INITIALS = 3  # E and N may as well be a modulus and a count, so any other pair comes first.
_QUALIFIERS = (
    "coordinates?|coords?|coor|koordinate|koord|utm|wgs|nad|etrs|gda|mga|osgb|bng|lv|rd|itm|gps|geo|decimal|dec|dd|dms|"
    "degrees?|deg|point|position|pos|location|loc|proj|metres?|meters?|km|ft|feet|m"
)
_UNIT_IN_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]+)[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/°%].*|deg.*|[kcdmµun]?(m|g|l|s|t|v|pa|gal)|met(er|re)s?|f(ee)?t|pp[mbt]|[cfk-]|d?bar|hpa|psu|units?",
    re.IGNORECASE,
)


def folded(name: str) -> str:
    """For comparing names, whatever their case, blanks, underscores and accents."""
    letters = unicodedata.normalize("NFKD", " ".join(name.replace("_", " ").split()).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def split_unit(name: str) -> tuple[str, str]:
    """From "Depth (m)", "Depth" and "m"."""
    match = _UNIT_IN_BRACKETS.fullmatch(name)
    return (match[1], match[2].strip()) if match else (name, "")


def looks_like_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def _closeness(name: str, words: set[str]) -> int:
    """3 for one of the words, 2 for such as "UTM_X" or "xcoord", 1 for such as "station_lon", and otherwise 0."""
    if folded(name) in words:
        return 3
    parts = re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(name)[0])))
    if re.fullmatch(f"(?:{_QUALIFIERS})*(?:{'|'.join(words)})(?:{_QUALIFIERS})*", "".join(parts)):
        return 2
    return int(not words.isdisjoint(parts))


def system_of(name: str, axis: int) -> int | None:
    """The system of names in which this is a name of the axis."""
    closeness = [_closeness(name, words[axis]) for words in _SYSTEMS]
    return closeness.index(max(closeness)) if any(closeness) else None


def coordinate_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that are named as x and y. Doubtful names count only if there are no clear ones."""
    clear: list[tuple[int, int]] = []
    doubtful: list[tuple[int, int]] = []
    for system, words in enumerate(_SYSTEMS):
        of_x, of_y = ([_closeness(name, each) for name in names] for each in words)
        best_x, best_y = max(of_x, default=0), max(of_y, default=0)
        # A word within a longer name may be a component's, as in "wind_east" or "grad_x".
        if min(best_x, best_y) < (1 if system == LONGITUDE_LATITUDE else 2):
            continue
        xs, ys = ([at for at, each in enumerate(scores) if each == max(scores)] for scores in (of_x, of_y))
        pairs = [(x, y) for x in xs for y in ys if x != y]
        (doubtful if system == _INITIALS or min(best_x, best_y) == 1 else clear).extend(pairs)
    return clear or doubtful


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The columns of this name: as it is written, or else in another case, or else without its unit."""
    for spell in (str, folded, lambda name: folded(split_unit(name)[0])):
        if found := [at for at, name in enumerate(names) if name and spell(name) == spell(wanted)]:
            return found
    return []
