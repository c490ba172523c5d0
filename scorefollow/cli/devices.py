"""scorefollow devices"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    from ..inputs.capture import list_inputs
    from ..ports.midi import port_names

    audio = [
        f"{device.name}  ({device.channels} ch, {device.sample_rate} Hz"
        + (", default)" if device.is_default else ")")
        for device in list_inputs()
    ]
    sections = {
        "Audio inputs (--device)": audio,
        "MIDI inputs (--midi-in, --pedal)": port_names(is_input=True),
        "MIDI outputs (port in a show file)": port_names(is_input=False),
    }
    for title, names in sections.items():
        print(title, *(names or ["none"]), sep="\n  ")
    return 0
