"""Plays scenarios to a recorder that it sees only through its link and its power switch. See docs/guides/rig.md."""
