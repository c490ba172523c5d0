"""Notation for a MIDI score whose notes lie on a grid."""
