"""What to say of the exports that have Apple's sign of acceleration.

An iPhone or Apple Watch that lies face up reads -1 g on z, where Android and research devices read +1 g, and so on all
three axes (Sensor Logger's COORDINATES.md). The sign is kept as written: a model that was trained on such files needs
it, and nothing in a model's file says that it was.
"""

from wristlab.data_schemas.notes import Notes

_REMEDY = "Only models are affected: to use it with a model or a study of other devices, give --axes=-x,-y,-z"


def note_apple_sign(notes: Notes) -> None:
    """Note that the file has Apple's sign."""
    cause = "it keeps Apple's sign of acceleration and gravity, the opposite of other makers' on all three axes"
    notes.add("apple-sign", cause, _REMEDY)


def note_possible_apple_sign(notes: Notes, why_unknown: str) -> None:
    """Note that the file may have Apple's sign, and why that cannot be told."""
    cause = (
        "it may keep Apple's sign of acceleration and gravity, the opposite of other makers' on all three axes, "
        f"which cannot be told {why_unknown}"
    )
    notes.add("possible-apple-sign", cause, _REMEDY)
