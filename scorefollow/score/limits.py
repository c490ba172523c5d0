"""How large a score may be. Each limit lies well above a four-hour opera in full score."""

MB = 2**20
MAX_XML_BYTES = 1024 * MB  # also once unzipped
MAX_MIDI_BYTES = 32 * MB
MAX_KERN_BYTES = 64 * MB
MAX_ABC_BYTES = 2 * MB
MAX_KERN_LINES = 1_000_000
MAX_ZIP_BYTES = 128 * MB
MAX_ZIP_ENTRIES = 10_000
MAX_BAR_BYTES = 8 * MB  # of XML in one bar, or between two
MAX_TAGS = 60_000_000
MAX_NESTING = 100
MAX_NOTES = 2_000_000
MAX_MIDI_MESSAGES = 6_000_000
MAX_LABELS = 500_000  # words, marks, tempo marks and chord symbols
MAX_LABEL_LENGTH = 500  # characters; longer text is cut
MAX_PARTS = 1_000
MAX_BARS = 100_000
MAX_QUARTERS = 1_000_000
MAX_REPEAT_TIMES = 1_000
MAX_SIGNS = 5_000  # bars with a repeat sign, an ending or a jump
MAX_RETURNS = 100  # D.C. and D.S. in one movement
MAX_JUMPS = 10_000
MAX_PLAYED_BARS = 500_000  # with every repeat taken
SLOWEST, FASTEST = 4.0, 2000.0  # quarters a minute; a tempo outside these is a slip


class BadScore(Exception):
    """Why a file cannot be used. Whoever opened the file adds its name."""


class NeedsMuseScore(BadScore):
    """The file is of a kind that only MuseScore can open, if it has this `suffix`."""

    def __init__(self, suffix: str) -> None:
        self.suffix = suffix
        self.kind = "a MuseScore project" if suffix.startswith(".msc") else "a Guitar Pro file"
        super().__init__(f"{self.kind}; export it as MusicXML")


def check_count(count: float, limit: int, things: str) -> None:
    if count > limit:
        raise BadScore(f"more than the limit of {limit:,} {things}")


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise BadScore(f"larger than the limit of {limit // MB} MB for {what}")
