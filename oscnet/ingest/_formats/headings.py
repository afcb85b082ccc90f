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
SCORE_HEADINGS = ("likelihood", "confidence", "score", "conf")

_LENGTH = "px|pixels?|mm|cm|[uμµ]m|m"
_COORDINATE = f"(?P<coordinate>x|y|z|{'|'.join(SCORE_HEADINGS)})"
_UNIT = rf"(?:[_ ](?:{_LENGTH})|[_ ]?[(\[][^()\[\]]*[)\]])?"
_FORMS = [
    re.compile(form + _UNIT, re.IGNORECASE | re.DOTALL)
    for form in (
        rf"(?P<part>){_COORDINATE}(?:{_LENGTH})?",
        rf"(?P<part>.+)[_ .:/-]{_COORDINATE}",
        r"(?P<part>.*(?-i:[a-z\d]))(?P<coordinate>(?-i:[XYZ]))",
        rf"{_COORDINATE}(?:[_ .:/-]|(?=\d))(?P<part>.+?)",
    )
]
# These come along x, y and z too, but are no places.
_SENSOR = re.compile(
    r"(?<![a-z])(acc|accel|accelerometer|acceleration|gyr|gyro|gyroscope|mag|magnetometer"
    r"|force|grf|moment|torque|angles?|rot|rotation|quat|quaternion|vel|velocity)(?![a-z])"
)


def point_labels(row: Row) -> dict[int, Label]:
    """The label of each column that belongs to a point; none if the row has no point with an x and a y.

    A bare `x` belongs to the part "". A score alone, or an axis of a sensor, is no point.
    """
    if "x" not in "".join(row.cells).lower():  # a row of numbers, quickly
        return {}
    labels = {column: label for column, label in enumerate(map(_label, row.cells)) if label}
    found = set(labels.values())
    whole = {label.keypoint for label in found if label.coordinate == "x"}
    whole &= {label.keypoint for label in found if label.coordinate == "y"}
    if all(map(_is_sensor, whole)):
        return {}
    located = whole | {
        label.keypoint
        for column, label in labels.items()
        # Half a point is a fault to report, unless its heading only happens to look like one, as z_score.
        if label.coordinate != "likelihood" and row.cells[column].startswith(label.keypoint or "\0")
    }
    return {column: label for column, label in labels.items() if label.keypoint in located}


def column_headed(row: Row, names: Iterable[str]) -> int | None:
    """The column of the first of some keywords that is among the headings."""
    words = list(map(keyword, row.cells))
    return next((words.index(name) for name in names if name in words), None)


def _label(heading: str) -> Label | None:
    for form in _FORMS:
        if match := form.fullmatch(heading):
            coordinate = match["coordinate"].lower()
            return Label(ONLY_ANIMAL, match["part"], coordinate if len(coordinate) == 1 else "likelihood")
    return None


def _is_sensor(part: str) -> bool:
    return _SENSOR.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", part).lower()) is not None
