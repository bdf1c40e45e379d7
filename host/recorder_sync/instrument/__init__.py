"""Sensors and their responses, and the board configuration that is designed from them."""
