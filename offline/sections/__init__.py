"""Joins the recordings of a resumed log, and cuts an evening into its pieces."""
