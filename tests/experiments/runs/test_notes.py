"""A run prints each kind of warning once, however many recordings share it."""

import wristlab
from support import write_small_study


def test_a_doubt_about_many_recordings_is_printed_once(trained, tmp_path, caplog, no_report):
    slow = write_small_study(tmp_path / "slow", names=list("abcde"), bout_s=10, rate_hz=10)
    stored = wristlab.evaluate(trained.model, slow, tmp_path / "out", jobs=1).metrics["warnings"]
    (printed,) = [message for message in caplog.messages if "far below" in message]
    assert printed.startswith("5 times, in 'a', 'b', 'c' and 2 more")
    assert sum("far below" in text for text in stored) == 1
