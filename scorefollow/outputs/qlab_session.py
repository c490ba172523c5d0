"""What to say to QLab, and what its replies mean, after its OSC dictionary. It knows no socket or clock."""

import json
import math
import re
from collections import deque
from typing import Literal, NamedTuple

from pythonosc import osc_message

from .osc import OscMessage

BEAT = 1.0
"""Seconds between signs of life. Over UDP, QLab forgets a sender after 61."""
SILENCE = 3.5
"""Seconds without an answer after which QLab counts as away."""
REPLY_WAIT = 1.0
"""Seconds for which a cue's answer is awaited."""
RETRY, BLIND_RETRY = 2.0, 30.0
"""Seconds before connecting again: after an answer that did not fault the passcode, and after none."""
ACCESS = "Workspace Settings > Network > OSC Access"
WRONG_PASSCODE = f"QLab refuses the passcode; copy it from {ACCESS} to the show file, and start again"
NO_PASSCODE = f"QLab wants a passcode; copy it from {ACCESS} to the show file, and start again"
NO_CONTROL = f"QLab gives no Control access; allow it under {ACCESS}"
NO_WORKSPACE = "QLab does not have the workspace open"
NO_ANSWER = "QLab does not answer"


class Reply(NamedTuple):
    addresses: tuple[str, ...]
    """As it was sent, and as QLab spells it, both without the workspace."""
    status: str
    data: str
    workspace: str

    @property
    def method(self) -> str:
        return self.addresses[0].rpartition("/")[2]


def _bare(address: str) -> str:
    return re.sub(r"^/workspace/[^/]+", "", address)


def read_reply(packet: bytes) -> Reply | None:
    try:
        message = osc_message.OscMessage(packet)
        body = json.loads(message.params[0])
        status, data = body["status"], body.get("data")
    except Exception:  # python-osc and json each have several kinds for bad bytes
        return None
    if not message.address.startswith("/reply") or not isinstance(status, str):
        return None
    spellings = (message.address.removeprefix("/reply"), str(body.get("address", "")))
    addresses = tuple(_bare(address) for address in spellings if address) or ("",)
    return Reply(addresses, status, data if isinstance(data, str) else "", str(body.get("workspace_id", "")))


class Session:
    """The passcode is sent once. One that is refused is never sent again, as QLab locks out who guesses."""

    def __init__(self, prefix: str, passcode: str) -> None:
        self._prefix, self._passcode = prefix, passcode
        self.state: Literal["new", "asked", "connected", "refused"] = "new"
        self.trouble = NO_ANSWER
        self.remarks: list[str] = []
        self.reply_port: int | None = None
        """Set it to ask for replies at another port than the usual one."""
        self._outbox: list[OscMessage] = []
        self._awaited: deque[tuple[str, float]] = deque(maxlen=1000)
        self._workspaces: set[str] = set()
        """Those that let us in. Each that is open answers for itself."""
        self._is_wrong = self._confirms = self._answers_beats = False
        self._asked_at = self._beat_at = self._heard_at = 0.0

    @property
    def is_awaiting(self) -> bool:
        return bool(self._awaited) and self.state in ("connected", "refused")

    def restart(self) -> None:
        """The connection is new, so QLab cannot know us."""
        self._confirms = self._answers_beats = False
        self._workspaces.clear()
        if not self._is_wrong:
            self.state, self.trouble = "new", NO_ANSWER

    def miss(self) -> None:
        """Nothing was listening. The passcode goes again with the first answer, or the next cue."""
        self.restart()
        if self.state == "new":
            self.state, self._asked_at = "asked", -math.inf

    def due(self, now: float, before_cue: bool = False) -> list[OscMessage]:
        """What to send now."""
        if self.state == "connected" and self._answers_beats and now - self._heard_at > SILENCE:
            self.state, self.trouble = "asked", NO_ANSWER
        # With its replies blocked, QLab may still be taking cues, and may have been restarted.
        is_blind = before_cue and self.state == "asked" and now - self._asked_at > BLIND_RETRY
        if self.state == "new" or is_blind:
            self._connect(now)
        elif now - self._beat_at > BEAT and not before_cue:
            self._beat_at = now
            self._outbox.append(OscMessage("/version" if self.state == "asked" else f"{self._prefix}/thump"))
        due, self._outbox = self._outbox, []
        return due

    def sent(self, address: str, now: float) -> None:
        self._awaited.append((address, now))

    def give_up(self, before: float) -> None:
        """On the answers to cues that were sent before this time."""
        while self._awaited and self._awaited[0][1] < before:
            if self._confirms or self.state == "refused":
                cause = f": {self.trouble}" if self.trouble else ""
                self.remarks.append(f"QLab did not confirm {self._awaited[0][0]}{cause}")
            self._awaited.popleft()

    def hear(self, reply: Reply, now: float) -> None:
        is_foreign = self._workspaces and reply.workspace and reply.workspace not in self._workspaces
        if is_foreign and reply.method != "connect" and self.state == "connected":
            return
        self._heard_at = now
        is_ok = reply.status == "ok"
        if cue := self._cue_of(reply):
            self._hear_cue(cue, reply, now)
        elif reply.method == "connect":
            self._hear_connect(reply)
        elif reply.method == "alwaysReply":
            self._confirms = is_ok
        elif reply.method in ("thump", "version"):
            if reply.status == "error" and self.state == "connected" and not self._answers_beats:
                return  # it has no such message, which is no reason to send the passcode again
            self._answers_beats = True
            if is_ok and reply.method == "thump" and self.state == "asked" and self.reply_port:
                self._hear_connect(reply._replace(data="ok"))
            elif is_ok != (self.state == "connected") or self.trouble == NO_CONTROL:
                self._reconnect(now)

    def _cue_of(self, reply: Reply) -> str:
        """QLab may name a cue by its unique ID, so failing all else the oldest with that method is meant."""
        exact = [entry for entry in self._awaited if _bare(entry[0]) in reply.addresses]
        alike = [entry for entry in self._awaited if entry[0].endswith(f"/{reply.method}")]
        for entry in exact or (alike if reply.addresses[0].startswith("/cue_id/") else []):
            self._awaited.remove(entry)
            return entry[0]
        return ""

    def _hear_cue(self, address: str, reply: Reply, now: float) -> None:
        if reply.status == "denied":
            if self.state != "refused":
                self.trouble = NO_CONTROL if self._passcode or self.state == "connected" else NO_PASSCODE
                self._reconnect(now)
            self.remarks.append(f"QLab denied {address}")
        elif reply.status != "ok":
            self.remarks.append(f"QLab could not carry out {address}; is there such a cue?")
        else:
            self.trouble = ""

    def _hear_connect(self, reply: Reply) -> None:
        if reply.status == "ok" and reply.data not in ("badpass", "error"):
            rights = reply.data.partition(":")
            self.state, self._is_wrong = "connected", False
            self.trouble = NO_CONTROL if rights[1] and "control" not in rights[2] else ""
            self._workspaces |= {reply.workspace} - {""}
            self._outbox.append(OscMessage("/alwaysReply", [1]))
        elif self.state == "connected":
            pass  # another workspace's answer
        elif "badpass" in (reply.status, reply.data) or reply.status == "denied":
            self.state, self._is_wrong = "refused", bool(self._passcode)
            self.trouble = WRONG_PASSCODE if self._passcode else NO_PASSCODE
        else:
            self.state, self.trouble = "asked", NO_WORKSPACE

    def _reconnect(self, now: float) -> None:
        if not self._is_wrong and now - self._asked_at > RETRY:
            self._connect(now)

    def _connect(self, now: float) -> None:
        self.state, self._asked_at, self._beat_at = "asked", now, now
        self._workspaces.clear()
        self._outbox.append(OscMessage(f"{self._prefix}/connect", [self._passcode] if self._passcode else []))
        if self.reply_port:  # accepted only after the passcode, whose answer has then gone to the usual port
            self._outbox += [
                OscMessage("/udpReplyPort", [self.reply_port]),
                OscMessage(f"{self._prefix}/thump"),
            ]
