"""A stand-in for QLab 5, written from its OSC dictionary. It has the cues 1 and 2."""

import json
import re
import socket
from contextlib import suppress

from pythonosc import slip
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from tests.receivers import LOOPBACK, Receiver, free_port


class QLab(Receiver):
    """`reply_port` stands for 53001. With no `passcode`, anyone is let in."""

    def __init__(self, protocol, passcode=None, rights="view|control", port=0, reply_port=None):
        super().__init__(socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM, port)
        self.protocol, self.passcode, self.rights = protocol, passcode, rights
        self.reply_port = reply_port or free_port()
        self.workspace, self.is_mute = "hamlet", False
        self.started, self.passcodes = [], []
        self.forget()
        if protocol == "tcp":
            self.socket.listen()

    @property
    def settings(self):
        return {"type": "qlab", "protocol": self.protocol, "port": self.port, "reply_port": self.reply_port}

    def forget(self):
        self._is_in, self._always, self._asked_port = self.passcode is None, False, None

    def receive(self):
        while not self.closing:
            with suppress(TimeoutError, ConnectionError):
                self._serve_tcp() if self.protocol == "tcp" else self._serve_udp()

    def _serve_udp(self):
        if reply := self._answer(self.socket.recv(65536)):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.sendto(reply, (LOOPBACK, self._asked_port or self.reply_port))

    def _serve_tcp(self):
        with self.socket.accept()[0] as connection:
            self.forget()
            connection.settimeout(0.02)
            held = b""
            while not self.closing:
                with suppress(TimeoutError):
                    if not (data := connection.recv(65536)):
                        return
                    *frames, held = (held + data).split(slip.END)
                    for reply in filter(
                        None, (self._answer(slip.decode(frame)) for frame in frames if frame)
                    ):
                        for piece in (slip.encode(reply)[:9], slip.encode(reply)[9:]):
                            connection.sendall(piece)

    def _answer(self, packet):
        message = OscMessage(packet)
        workspace, address = re.fullmatch(r"(?:/workspace/([^/]+))?(.*)", message.address).groups()
        fields = (
            {"status": "error"} if workspace not in (None, self.workspace) else self._do(address, *message)
        )
        if fields and not self.is_mute:
            body = {"workspace_id": "34200B51", "address": f"/workspace/34200B51{address}", **fields}
            return build_msg(f"/reply{message.address}", json.dumps(body)).dgram

    def _do(self, address, value=None):
        if address == "/connect":
            self.passcodes.append(value)
            self._is_in = self.passcode in (None, value)
            return {"status": "ok", "data": f"ok:{self.rights}" if self._is_in else "badpass"}
        if address == "/version":
            return {"status": "ok", "data": "5.4.4"}
        if not self._is_in or (address.endswith("/start") and "control" not in self.rights):
            return {"status": "denied"}
        if address == "/thump":
            return {"status": "ok", "data": "thump"}
        if address == "/alwaysReply":
            self._always = bool(value)
        elif address == "/udpReplyPort":
            self._asked_port = value
        elif found := re.fullmatch(r"/cue/([12])/start", address):
            self.started.append(found[1])
        else:
            return self._always and {"status": "error"}
        return self._always and {"status": "ok"}
