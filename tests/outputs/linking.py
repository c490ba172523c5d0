"""An output on its thread, as the engine runs it."""

from contextlib import contextmanager
from pathlib import Path

from scorefollow.cues.model import Destination
from scorefollow.files.fields import Fields
from scorefollow.outputs.base import Message
from scorefollow.outputs.link import Link, LinkSettings
from scorefollow.outputs.osc import OscMessage
from scorefollow.outputs.registry import make_output

PATIENT = LinkSettings(poll=0.02, stale=30, patience=30)


def output(**settings):
    return make_output(Fields(settings, Path("show.toml")))


@contextmanager
def linked(output, fast=False, settings=PATIENT):
    reports = []
    link = Link(Destination("out", "test", output), reports.append, fast, settings)
    link.reports = reports
    try:
        link.wait_until_tried()
        yield link
    finally:
        link.finish()
        link.join()


def send(link, address, *args):
    link.send(Message(OscMessage(address, args)), 0.0, address)
