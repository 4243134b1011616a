"""A study's facts as text for a terminal."""

from typing import Any


def study_text(facts: dict[str, Any]) -> str:
    """What `inspect` found in a study: some lines for each participant, and then for the whole."""
    lines = []
    for person in facts["participants"]:
        lines += _participant_lines(person)
    return "\n".join([*lines, "", *_study_lines(facts)])


def _participant_lines(person: dict[str, Any]) -> list[str]:
    """One participant's ID, recording and labels, with what was assumed and what is wrong."""
    lines = [_plain(person["pid"]), _line("recording", _recording(person))]
    if person["label_source"]:
        labels = person["label_source"]
        if person["label_offset_s"]:
            labels += f", moved by {person['label_offset_s']:+.10g} s"
        lines += [_line("labels", labels), _line("hours", _hours(person["labelled_hours"]))]
    lines += [_line("assumed", text) for text in person["assumed"]]
    lines += [_line("problem", text) for text in person["problems"]]
    return lines


def _study_lines(facts: dict[str, Any]) -> list[str]:
    """The study's size, scheme and hours, and what was skipped, is wrong, or was drawn."""
    people = facts["participants"]
    kind = "Simulated study" if facts["simulated"] else "Study"
    noun = "participant" if len(people) == 1 else "participants"
    heading = f"{kind} of {len(people)} {noun}"
    troubled = [person for person in people if person["problems"]]
    if troubled:
        heading += f", {len(troubled)} with problems"
    scheme = facts["scheme"]
    other_schemes = [name for name in facts["schemes"] if name != scheme]
    if other_schemes:
        scheme += f" (--scheme also takes {', '.join(other_schemes)})"
    return [
        heading,
        _line("scheme", scheme),
        _line("hours", _hours(facts["labelled_hours"])),
        *(_line("skipped", name) for name in facts["skipped"]),
        *(_line("problem", text) for text in facts["problems"]),
        *(_line("picture", path) for path in facts.get("pictures", ())),
    ]


def _recording(person: dict[str, Any]) -> str:
    """A recording's name, and its format, rate, length and start if it could be read."""
    name = str(person["recording"])
    if person["start"] is None:
        return name
    start = person["start"][:19].replace("T", " ")  # to the second
    return f"{name}: {person['format']}, {person['sample_rate_hz']:.4g} Hz, {person['hours']:.3g} h from {start}"


def _hours(by_class: dict[str, float]) -> str:
    """The labelled hours of each class, or "none"."""
    return ", ".join(f"{name} {hours:.3f}" for name, hours in by_class.items()) or "none"


def _line(name: str, text: str) -> str:
    """An indented line, with the text in a column beside its name."""
    return f"  {name:11}{_plain(text)}"


def _plain(text: str) -> str:
    """A user's text with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
