"""Compares the program with theory and with the paper. The cases are in `cases`."""
