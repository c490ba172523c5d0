"""Tries an output without firing a cue."""

import time
from contextlib import suppress

from ..errors import ScorefollowError
from .base import Output
from .osc import OscOutput
from .sockets import REFUSAL_WAIT

REMEDY = "start the receiver, and check the host, the port and the cable"


def probe(output: Output) -> tuple[bool, str]:
    """Whether it is up, and what was found or what to do."""
    is_blind = False
    try:
        output.open()
        is_blind = isinstance(output, OscOutput) and output.knock()
        time.sleep(REFUSAL_WAIT / 2)
        output.check()
    except ScorefollowError as error:
        return False, str(error)
    except Exception as error:  # a plug-in may raise anything
        return False, f"{getattr(error, 'strerror', None) or str(error) or type(error).__name__}: {REMEDY}"
    finally:
        trouble = output.trouble
        for ending in (output.close, output.release):
            with suppress(Exception):
                ending()
    if trouble:
        return False, trouble if ";" in trouble else f"{trouble}: {REMEDY}"
    return True, "nothing refused a packet, but UDP cannot show that it arrived" if is_blind else "connected"
