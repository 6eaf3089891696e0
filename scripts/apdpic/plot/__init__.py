"""Draws whatever an output folder holds."""
