"""The accompaniment that a musician has asked for in the browser: where it sounds, and on what."""

from pathlib import Path
from typing import Any

from ..errors import ScorefollowError
from ..sound.voicing import PIANO, Voicing
from .folder import Folder


def read_accompaniment(request: Any, folder: Folder) -> dict[str, Any]:
    """Fields of a `Setup`. A browser can name neither a file to write nor a plug-in."""
    match request:
        case None:
            return {}
        case {"output": str(output), "soundfont": name} if output and Path(output).suffix.lower() != ".wav":
            return {"audio_out": output, "voicing": Voicing(str(folder.soundfont(name)) if name else PIANO)}
    raise ScorefollowError("choose where the accompaniment is to sound first")
