"""Telling idle sleep, when a still device stops storing samples, from a true gap. Times are seconds since 1970."""

from wristlab.data_schemas.limits import MAX_CLOCK_JUMP_DAYS

# The events that matter. They are plain numbers, as they are kept in arrays, where 0 is none.
SLEEP = 1
WAKE = 2
USB = 3
DAMAGE = 4
# An event may be stamped a second or two from the samples beside it.
_SLACK_S = 2
# A sleeping device still logs its battery each minute. After a longer silence it was off.
_LONGEST_SILENCE_S = 120


class IdleSleep:
    """Follows the events that lie between two seconds of samples, over one pass.

    Attributes:
        last_second: The latest second that had samples; None before the first.
    """

    def __init__(self, may_sleep: bool) -> None:
        self._may_sleep = may_sleep
        self._logs_sleep = False
        self._start_afresh(None)

    def _start_afresh(self, last_second: int | None) -> None:
        """Forget the events so far, as samples have come after them."""
        self.last_second = last_second
        self._finished_sleeps: list[range] = []
        self._asleep_since: int | None = None
        # When damage was met, which may hide the event that ended the sleep.
        self._doubted_from: int | None = None
        self._interrupted = False

    def follow(self, event: int, second: int) -> None:
        """Take in the next event. For DAMAGE, `second` is that of the record before it."""
        if event in (SLEEP, WAKE):
            self._logs_sleep = True
        else:
            self._interrupted = True

        if self._asleep_since is None:
            self._doubted_from = None
            if event == SLEEP:
                self._asleep_since = second
        elif event == DAMAGE:
            self._doubted_from = self._doubted_from or second
        elif event in (WAKE, USB):
            self._finished_sleeps.append(range(self._asleep_since, second))
            self._asleep_since = None

    def before_samples(self, first_second: int, last_second: int) -> list[range]:
        """The seconds to fill before a stretch of samples, which has these first and last seconds.

        Older firmware logs no events: there, any gap without damage or a USB connection is sleep.
        """
        if self._may_sleep and not self._logs_sleep and not self._interrupted:
            self._asleep_since = self.last_second
        idle = self._idle_until(first_second, slack_s=0 if self._interrupted else _SLACK_S)
        self._start_afresh(last_second)
        return idle

    def at_end(self, last_record_second: int, stated_end_second: int | None) -> list[range]:
        """The seconds to fill after the last samples: up to the stated end, as far as the device was still on."""
        end_second = last_record_second
        if stated_end_second is not None and stated_end_second > (self.last_second or 0):
            end_second = min(stated_end_second, last_record_second + _LONGEST_SILENCE_S)
        return self._idle_until(end_second, slack_s=0)

    def _idle_until(self, end_second: int, slack_s: int) -> list[range]:
        """The seconds asleep from the last samples to `end_second`. A sleep that ends within the slack reaches it."""
        if self.last_second is None or end_second - self.last_second > MAX_CLOCK_JUMP_DAYS * 86_400:
            return []
        sleeps = list(self._finished_sleeps)
        if self._asleep_since is not None:
            sleeps.append(range(self._asleep_since, self._doubted_from or end_second))
        idle = []
        next_second = self.last_second + 1
        for sleep in sleeps:
            start = next_second if sleep.start - next_second <= _SLACK_S else sleep.start
            stop = end_second if end_second - sleep.stop <= slack_s else sleep.stop
            if start < stop:
                idle.append(range(start, stop))
                next_second = stop
        return idle
