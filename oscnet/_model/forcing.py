"""A periodic drive from outside the network."""

import attrs

from oscnet._support.values import OneOrMany, checked, number, one_or_many


@attrs.frozen
class Forcing:
    """Adds strength · sin(omega · t + phase − θᵢ). `strength` and `phase`: one value, or one each."""

    strength: OneOrMany = checked(one_or_many, "The forcing's strength")
    omega: float = checked(number, "The forcing's omega")
    phase: OneOrMany = checked(one_or_many, "The forcing's phase", default=0.0)
