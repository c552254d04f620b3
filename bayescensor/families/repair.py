"""What a repair does to a system's virtual age: the age of a new system that is as likely to fail (Kijima, 1989)."""

from dataclasses import dataclass

from bayescensor.errors import unknown
from bayescensor.families.parameters import Between
from bayescensor.numerics.taylor import Number

AGE_KEPT = Between("age_kept", 0, 1)


@dataclass(frozen=True)
class Repair:
    name: str
    title: str
    kept: Number
    """The share of the age that a repair leaves. None while it is still to be estimated."""
    compounds: bool = False
    """Whether that is a share of all the virtual age, or only of what was gained since the last repair."""

    @property
    def resets(self) -> bool:
        """Whether a failure changes what follows it."""
        return self.name != MINIMAL.name

    def age_after(self, at_last_repair: Number, now: Number) -> Number:
        """The virtual age that it leaves, from what that was just after the last repair and just before this one."""
        return self.kept * now if self.compounds else at_last_repair + self.kept * (now - at_last_repair)


MINIMAL = Repair("minimal", "minimal repair", 1.0)
PERFECT = Repair("perfect", "perfect repair", 0.0)
REPAIRS = {
    repair.name: repair
    for repair in (
        MINIMAL,
        PERFECT,
        Repair("kijima1", "Kijima I repair", None),
        Repair("kijima2", "Kijima II repair", None, compounds=True),
    )
}


def repair_named(name: str) -> Repair:
    key = str(name).strip().lower()
    if key not in REPAIRS:
        raise unknown("kind of repair", name, REPAIRS)
    return REPAIRS[key]
