"""ABC, by way of MusicXML, so that the page engraves what was read.

Verovio's own import of ABC drops endings, key changes and the lengths of chords, and plays voices in turn.
"""
