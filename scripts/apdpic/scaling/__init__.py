"""Scaling studies, and a model that carries them to more ranks than are at hand."""
