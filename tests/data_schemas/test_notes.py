import pickle

from wristlab.data_schemas.notes import Note, Notes


def test_a_kind_is_printed_once_with_its_count_and_stored_in_full(caplog):
    notes = Notes()
    for number in range(38):
        notes.add("low-rate", "its rate is low", "record faster", subject=f"P{number}")
    notes.add("other", "something else")
    notes.print()
    notes.print()
    assert caplog.messages == [
        "38 times, in 'P0', 'P1', 'P2' and 35 more: its rate is low; record faster",
        "something else",
    ]
    assert notes.texts()[37] == "P37: its rate is low; record faster"


def test_a_shared_line_says_when_it_quotes_only_the_first():
    notes = Notes(Note("rate", f"its rate is {rate} Hz", subject=name) for name, rate in (("a", 5), ("b", 6)))
    assert notes.lines() == ["2 times, in 'a', 'b'; in the first: its rate is 5 Hz"]


def test_notes_are_kept_once_nest_their_subjects_and_cross_between_processes():
    part = Notes([Note("kind", "cause", "Do this", "file")] * 2)
    whole = Notes()
    whole.include(pickle.loads(pickle.dumps(part)), subject="study")
    assert whole.texts() == ["study: file: cause. Do this"] and whole.has("kind") and not whole.has("other")
