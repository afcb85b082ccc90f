"""What the headings of a flat table mean: `nose_x`, `nose.y`, `x_nose`, `noseX (mm)`, `track`, `node`."""

import re
from collections.abc import Iterable

from oscnet.ingest._formats.cells import keyword
from oscnet.ingest._formats.columns import ONLY_ANIMAL, Label
from oscnet.ingest._formats.sheet import Row

ANIMAL_HEADINGS = (
    *("track", "trackid", "trackname", "individual", "individuals", "individualid"),
    *("animal", "animalid", "subject", "subjectid", "identity"),
)
PART_HEADINGS = (
    *("bodypart", "bodyparts", "part", "keypoint", "keypoints", "node", "nodename", "point", "pointid"),
    *("marker", "markername", "landmark", "joint", "leg", "limb", "segment"),
)
SCORE_HEADINGS = ("likelihood", "score", "confidence", "conf")

_LENGTH = "px|pixels?|mm|cm|[uμµ]m|m"
_COORDINATE = f"(?P<coordinate>x|y|z|{'|'.join(SCORE_HEADINGS)})"
_UNIT = rf"(?P<unit>[_ ](?:{_LENGTH})|[_ ]?[(\[][^()\[\]]*[)\]]|)"
_BARE, *_NAMED = (
    re.compile(form + _UNIT, re.IGNORECASE | re.DOTALL)
    for form in (
        rf"(?P<part>){_COORDINATE}(?:{_LENGTH})?",
        rf"(?P<part>.+)[_ .:/-]{_COORDINATE}",
        rf"(?P<part>.*(?-i:[a-z\d]))(?=(?-i:[A-Z])){_COORDINATE}",
        rf"{_COORDINATE}(?:[_ .:/-]|(?=\d))(?P<part>.+?)",
    )
)
# These come along x, y and z too, but are no places.
_SENSOR = re.compile(
    r"(?<![a-z])(acc|accel|accelerometer|acceleration|gyr|gyro|gyroscope|mag|magnetometer"
    r"|force|grf|moment|torque|angles?|rot|rotation|quat|quaternion|vel|velocity)(?![a-z])"
)


def point_labels(row: Row) -> dict[int, Label]:
    """The label of each column that belongs to a point; none if the row has no point with an x and a y.

    A bare `x` belongs to the part "". A score alone, or an axis of a sensor, is no point.
    """
    bare = _labels_in(_BARE, row)
    if bare and column_headed(row, PART_HEADINGS) is not None:
        return bare
    # A table heads its points in one way. What fits another, as x_offset may, is something else.
    return max([*(_labels_in(form, row) for form in _NAMED), bare], key=len)


def with_names_above(row: Row, above: Row) -> Row:
    """Headings such as `nose_x`, where x, y, x, y stand under the names, as Vicon and pandas write them."""
    labels = _labels_in(_BARE, row)
    if len(set(labels.values())) == len(labels):
        return row
    cells, name = list(row.cells), ""
    for column, label in labels.items():
        name = above.cell(column) or name  # a merged cell holds its text in its first column only
        cells[column] = f"{name}_{label.coordinate}"
    return Row(row.line, cells)


def column_headed(row: Row, names: Iterable[str]) -> int | None:
    """The column of the first of some keywords that is among the headings."""
    words = list(map(keyword, row.cells))
    return next((words.index(name) for name in names if name in words), None)


def _labels_in(form: re.Pattern[str], row: Row) -> dict[int, Label]:
    matches = {column: match for column, match in enumerate(map(form.fullmatch, row.cells)) if match}
    axes = {column: match for column, match in matches.items() if len(match["coordinate"]) == 1}
    if len({(match["part"], match["coordinate"]) for match in axes.values()}) < len(axes):
        # Where positions are given in two units, the first will do.
        unit = next(iter(axes.values()))["unit"]
        axes = {column: match for column, match in axes.items() if match["unit"] == unit}
    labels = {
        column: Label(ONLY_ANIMAL, match["part"], match["coordinate"].lower())
        for column, match in axes.items()
    }
    having = {
        axis: {label.keypoint for label in labels.values() if label.coordinate == axis} for axis in "xy"
    }
    if all(map(_is_sensor, having["x"] & having["y"])):
        return {}
    located = {label.keypoint for label in labels.values()}
    scores: dict[str, int] = {}
    for word in SCORE_HEADINGS:
        for column, match in matches.items():
            if match["coordinate"].lower() == word and match["part"] in located:
                scores.setdefault(match["part"], column)
    labels |= {column: Label(ONLY_ANIMAL, part, "likelihood") for part, column in scores.items()}
    return dict(sorted(labels.items()))


def _is_sensor(part: str) -> bool:
    return _SENSOR.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", part).lower()) is not None
