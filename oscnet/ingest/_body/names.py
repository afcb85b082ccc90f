"""What the name of a part says about it. Names are hints: the tracks have the last word."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

LEFT, RIGHT, UNKNOWN = "left", "right", "unknown"

_TIP_WORDS = ("leg", "paw", "foot", "hoof", "tarsus", "claw", "toe", "heel", "dactyl")
_JOINT_WORDS = re.compile("hip|knee|ankle|shoulder|elbow|wrist|coxa|femur|tibia|base")
_ARM_WORDS = re.compile("hand|wrist|finger|thumb|elbow|shoulder|^[lr](wr[abi]|fin|elb|sho)$")
_LOWER_LEG_WORDS = re.compile("ankle|^[lr](hee|ank)$")
_LETTERED_JOINT = re.compile(r"(?<=\d)[\W_]?[bfhm]$", re.IGNORECASE)  # the B of L1B is no "back"
_TRUNK_WORDS = re.compile(
    r"head|nose|snout|tail|telson|abdomen|thorax$|neck|spine|body|cent(er|re)|eye|(?<![a-z])ear|jaw|mouth"
    r"|wing|antenn|whisker|belly|pelvis|sacr|^[lr].?[ap]sis?$"
)
_FIN_WORDS = re.compile("fin(?!g)|pec|pelvic|caudal|peduncle|gill|opercul|barbel")
_LEGGED_WORDS = re.compile("(?<![a-z])(ear|wing|hip)|(left|right)(ear|wing|hip)|whisker|shoulder")
_FRONT_WORDS = re.compile("head|nose|snout|eye|jaw|mouth|neck|bladder")
_REAR_WORDS = re.compile("tail|telson|caudal|peduncle")
_HEAD_NAMES = ("head", "nose", "snout")
_TAIL_NAMES = ("telson", "tailbase", "abdomen", "tail")
_TAIL_WORDS = ("telson", "tailbase", "basetail", "baseoftail", "tailroot", "proximaltail", "abdomen", "tail")
_SIDES = {"l": LEFT, "left": LEFT, "r": RIGHT, "right": RIGHT}
_GIRDLES = {
    **dict.fromkeys(("f", "front", "fore", "anterior"), 0),
    **dict.fromkeys(("m", "mid", "middle"), 1),
    **dict.fromkeys(("h", "b", "hind", "back", "rear", "posterior"), 2),
}
_INITIALS = {"f": "f", "m": "m", "h": "h", "b": "h", "r": "h"}  # beside L or R, as in LF, HR and RR
_JOINED_WORDS = re.compile(
    "|".join(
        (
            "midfoot",
            "forefoot",
            "left",
            "right",
            "front",
            "fore",
            "hind",
            "rear",
            "middle",
            "mid",
            *_TIP_WORDS,
        )
    ),
    re.IGNORECASE,
)
_MOST_SEGMENTS = 5  # beside "fore" or "hind", a number up to this counts joints or paws, and not legs


class Limb(NamedTuple):
    """The leg that a name points to. `girdle` is 0, 1 or 2 for fore, middle and hind."""

    side: str
    girdle: int | None
    number: int | None

    @property
    def rank(self) -> int | None:
        """A number that grows along the body, if the name has one."""
        return self.girdle if self.number is None else self.number


def limbs_of(names: Sequence[str]) -> list[Limb]:
    """What each name says, in the light of the others."""
    limbs = [_limb(name)._replace(side=_side_among(name, names)) for name in names]
    if all(limb.girdle is not None and (limb.number or 0) <= _MOST_SEGMENTS for limb in limbs):
        return [limb._replace(number=None) for limb in limbs]
    return limbs


def _side_among(name: str, names: Sequence[str]) -> str:
    """In a code such as LHEE, the first letter is a side if the other side has the same code."""
    side, mirrored = _limb(name).side, name[:1].translate(str.maketrans("LRlr", "RLrl")) + name[1:]
    return _SIDES[name[0].lower()] if side == UNKNOWN and mirrored != name and mirrored in names else side


def _limb(name: str) -> Limb:
    spaced = _JOINED_WORDS.sub(lambda word: f" {word.group().lower()} ", _LETTERED_JOINT.sub("", name))
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", spaced)]
    for word in list(words):
        for side, girdle in (word, word[::-1]) if len(word) == 2 else ():
            if side in _SIDES and girdle in _INITIALS:
                words += [side, _INITIALS[girdle]]
    words.sort(key=lambda word: len(word) == 1)  # a whole word outranks an initial
    return Limb(
        next((_SIDES[word] for word in words if word in _SIDES), UNKNOWN),
        next((_GIRDLES[word] for word in words if word in _GIRDLES), None),
        next(map(int, re.findall(r"\d+", name)), None),
    )


def called_legs(parts: Sequence[str]) -> list[str]:
    """The parts whose names hold a word such as leg or paw."""
    return [part for part in parts if any(word in part.lower() for word in _TIP_WORDS)]


def named_as_tips(parts: Sequence[str]) -> list[str]:
    """The parts named as legs or feet, and those of any fore or hind limb that has no such part."""
    tips = called_legs(parts)
    distal = {_limb(tip) for tip in tips if not _JOINT_WORDS.search(tip.lower())}
    tips = [tip for tip in tips if not (_JOINT_WORDS.search(tip.lower()) and _limb(tip) in distal)]
    covered = {_limb(tip)[:2] for tip in tips}
    others = [
        part
        for part in off_the_trunk(parts)
        if (limb := _limb(part)).side != UNKNOWN and limb.girdle is not None and limb[:2] not in covered
    ]
    return naturally(tips + others)


def is_of_an_arm(part: str) -> bool:
    """Whether the name is such as hand or elbow, which may be of a foreleg too."""
    return bool(_ARM_WORDS.search(part.lower())) and not named_as_tips([part])


def is_of_a_foot(part: str) -> bool:
    """Whether the name is such as paw or ankle."""
    return bool(called_legs([part]) or _LOWER_LEG_WORDS.search(part.lower()))


def below_the_knees(parts: Sequence[str]) -> list[str]:
    """Without the hips and knees of the legs that have an ankle."""
    with_ankles = {_limb(part) for part in parts if "ankle" in part.lower()}
    return [
        part for part in parts if not (re.search("hip|knee", part.lower()) and _limb(part) in with_ankles)
    ]


def off_the_trunk(parts: Iterable[str]) -> list[str]:
    """The parts that might be legs, going by their names."""
    return [part for part in parts if not _TRUNK_WORDS.search(part.lower())]


def may_be_legs(parts: Iterable[str]) -> list[str]:
    """The parts that are named neither as trunk nor as a fish's fins."""
    return [part for part in off_the_trunk(parts) if not _FIN_WORDS.search(part.lower())]


def imply_legs(parts: Iterable[str]) -> bool:
    """Whether a part such as an ear or a hip shows that the animal has legs, tracked or not."""
    return any(_LEGGED_WORDS.search(part.lower()) for part in parts)


def with_their_like(legs: Sequence[str], parts: Sequence[str], unseen: Sequence[str]) -> list[str]:
    """The legs, and the parts named as they are but for a number: those with a side, or never seen."""
    forms = {re.sub(r"\d+", "#", leg) for leg in legs}
    like = [
        part
        for part, limb in zip(parts, limbs_of(parts), strict=True)
        if re.sub(r"\d+", "#", part) in forms and (limb.side != UNKNOWN or part in unseen)
    ]
    return naturally(dict.fromkeys([*legs, *like]))


def way_by_names(chain: Sequence[str]) -> int:
    """1 if words such as snout and tail say that the chain starts at the head, −1 if not, and else 0."""
    rear = [
        bool(_REAR_WORDS.search(name.lower())) - bool(_FRONT_WORDS.search(name.lower())) for name in chain
    ]
    trend = sum(value * (2 * at + 1 - len(chain)) for at, value in enumerate(rear))
    return (trend > 0) - (trend < 0)


def usual_ends(parts: Sequence[str]) -> tuple[str | None, str | None]:
    """The head and the tail by their usual names, or else by a word that only one name holds."""
    plain = {re.sub(r"[\W_]", "", part.lower()): part for part in parts}

    def end(names: tuple[str, ...], words: tuple[str, ...]) -> str | None:
        holders = ([part for text, part in plain.items() if word in text] for word in words)
        loose = next(filter(None, holders), [])
        return next((plain[name] for name in names if name in plain), loose[0] if len(loose) == 1 else None)

    return end(_HEAD_NAMES, _HEAD_NAMES), end(_TAIL_NAMES, _TAIL_WORDS)


def one_view(parts: Sequence[str], head: str | None) -> list[str]:
    """The parts of one view, where mirrors show several heads, as l-head and d-head.

    It is the view of the `head` named, or else the one that shows most limbs.
    """
    views: dict[str, list[str]] = {}
    for part in parts:
        views.setdefault(re.split(r"[\W_]", part)[0], []).append(part)
    whole = [view for view in views.values() if len(view) > 2 and all(usual_ends(view))]
    if len(whole) < 2:
        return list(parts)
    return max(whole, key=lambda view: (head in view, len({_limb(tip)[:2] for tip in named_as_tips(view)})))


def naturally(names: Iterable[str]) -> list[str]:
    """Sorted with leg2 before leg10."""

    def key(name: str) -> list[int | str]:
        pieces = re.split(r"(\d+)", name.casefold())
        return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]

    return sorted(names, key=key)
