"""One output on a thread of its own, so that a dead or slow receiver delays nothing else."""

import heapq
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count

from ..errors import ScorefollowError
from .base import Destination, Message


@dataclass(frozen=True)
class LinkSettings:
    stale: float = 1.0
    """Seconds late at which a message is dropped."""
    poll: float = 0.25
    """Seconds between checks of the receiver, and between attempts to reach it."""
    backlog: int = 10_000
    """Messages that may wait for an output that is stuck."""
    patience: float = 3.0
    """Seconds to wait for an output when the show starts or stops."""
    fast_gap: float = 0.0003
    """Seconds between messages at full speed. UDP and MIDI lose what comes faster than it is read."""


@dataclass(order=True, slots=True)
class _Item:
    due: float
    order: int
    message: Message = field(compare=False)
    label: str = field(compare=False)


class Link:
    """With `fast`, messages go out in the order given, without waiting for their time or going stale."""

    def __init__(
        self,
        destination: Destination,
        report: Callable[[str], None],
        fast: bool = False,
        settings: LinkSettings | None = None,
    ) -> None:
        self.destination = destination
        self._output, self._report, self._fast = destination.output, report, fast
        self._settings = settings or LinkSettings()
        self._queue: list[_Item] = []
        self._order = count()
        self._changed = threading.Condition()
        self._tried = threading.Event()
        self._refusal: ScorefollowError | None = None
        self._is_open = self._closing = self._fault_was_connection = False
        self._fault, self._reported = "not connected yet", ""
        self._lost = self._lost_at_poll = 0
        """Messages that were dropped, and are yet to be reported."""
        self._retry_at = 0.0
        self._alive_at = time.monotonic()
        self._thread = threading.Thread(target=self._run, name=f"output {destination.name}", daemon=True)
        self._thread.start()

    def wait_until_tried(self) -> None:
        """Raises if the output is set up wrongly. A receiver that is merely away shows as down."""
        self._tried.wait(self._settings.patience)
        if self._refusal is not None:
            raise ScorefollowError(f"output {self.destination.name}: {self._refusal}")

    @property
    def fault(self) -> str:
        """Why the output is down; empty if it is up."""
        stuck = time.monotonic() - self._alive_at > self._settings.stale + self._settings.poll
        return self._fault or self._output.trouble or ("the receiver is slow" if stuck else "")

    def send(self, message: Message, due: float, label: str = "") -> None:
        """`due` is on the monotonic clock. Of undelivered messages, those with a `label` are named."""
        due = 0.0 if self._fast else max(due, time.monotonic()) + message.delay
        with self._changed:
            if self._fast or message.release or len(self._queue) < self._settings.backlog:
                heapq.heappush(self._queue, _Item(due, next(self._order), message, label))
                self._changed.notify()
                return
        self._drop(label, "too many messages are waiting")

    def finish(self) -> None:
        """Lets the thread end once it has sent what is due soon, and every release."""
        last = time.monotonic() + self._settings.stale
        with self._changed:
            kept = [item for item in self._queue if item.due <= last or item.message.release]
            self._queue = sorted(replace(item, due=min(item.due, last)) for item in kept)
            self._closing = True
            self._changed.notify()

    def join(self) -> None:
        while self._thread.is_alive() and time.monotonic() - self._alive_at < self._settings.patience:
            self._thread.join(0.05)
        if self._thread.is_alive():
            with self._changed:
                abandoned, self._queue = self._queue, []
            for item in sorted(abandoned):
                self._drop(item.label, "the output is stuck")
            self._say("it is stuck, and was left; its last messages may be lost")
        self._report_losses()

    def _run(self) -> None:
        self._open()
        self._tried.set()
        poll_at = 0.0
        while self._refusal is None and (self._queue or not self._closing):
            self._alive_at = time.monotonic()
            if self._alive_at >= poll_at:
                self._poll()
                poll_at = time.monotonic() + self._settings.poll
            if item := self._take(poll_at):
                self._deliver(item)
        if self._is_open:
            self._poll()
        self._close()
        self._pass_on_remarks()
        self._alive_at = time.monotonic()
        with suppress(Exception):
            self._output.release()

    def _take(self, until: float) -> _Item | None:
        with self._changed:
            now = time.monotonic()
            if self._queue and self._queue[0].due <= now:
                return heapq.heappop(self._queue)
            if self._queue or not self._closing:
                self._changed.wait(min(self._queue[0].due, until) - now if self._queue else until - now)
        return None

    def _deliver(self, item: _Item) -> None:
        # Two tries: a connection may turn out to have died only when it is used.
        for _ in range(2):
            if not self._is_open and (item.label or item.message.release):
                self._open()
            late = not self._fast and time.monotonic() - item.due > self._settings.stale
            if not self._is_open or (late and not item.message.release):
                break
            if self._attempt(lambda: self._output.send(item.message.payload)):
                if self._fast:
                    time.sleep(self._settings.fast_gap)
                return
            if not self._fault_was_connection:
                break
        self._drop(item.label, self._fault or "the receiver is slow")

    def _drop(self, label: str, why: str) -> None:
        if label:
            self._say(f"{label} was not sent: {why}")
        else:
            with self._changed:
                self._lost += 1

    def _report_losses(self) -> None:
        """Clock pulses and the like are counted, as a line for each would bury everything else."""
        with self._changed:
            lost, self._lost = self._lost, 0
        if lost:
            self._say("1 message was not sent" if lost == 1 else f"{lost} messages were not sent")

    def _say(self, text: str) -> None:
        self._report(f"output {self.destination.name}: {text}")

    def _poll(self) -> None:
        if self._is_open:
            self._attempt(self._output.check)
        else:
            self._open()
        fault = self._fault or self._output.trouble
        if bool(fault) != bool(self._reported) or (fault != self._reported and not self._fault):
            self._report(f"output {self.destination.name} is " + (f"down: {fault}" if fault else "up again"))
        self._reported = fault
        self._pass_on_remarks()
        if not fault and self._lost == self._lost_at_poll:  # the run of losses is over
            self._report_losses()
        self._lost_at_poll = self._lost

    def _pass_on_remarks(self) -> None:
        with suppress(Exception):  # a plug-in's bug must not end the show
            for remark in self._output.remarks():
                self._say(remark)

    def _open(self) -> None:
        began = time.monotonic()
        if began >= self._retry_at and self._attempt(self._output.open):
            self._is_open, self._fault = True, ""
        elif began >= self._retry_at:
            # A quick refusal costs nothing to try again; a host that does not answer does.
            self._retry_at = time.monotonic() + min(time.monotonic() - began, self._settings.poll)

    def _attempt(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except Exception as error:  # a plug-in's bug must not end the show
            if isinstance(error, ScorefollowError) and not self._tried.is_set():
                self._refusal = error
            self._fault = getattr(error, "strerror", None) or str(error) or type(error).__name__
            self._fault_was_connection = isinstance(error, ConnectionError)
            self._close()
            return False
        return True

    def _close(self) -> None:
        was_open, self._is_open = self._is_open, False
        try:
            self._output.close()
        except Exception as error:
            if was_open and isinstance(error, OSError):
                self._say(error.strerror or str(error))
