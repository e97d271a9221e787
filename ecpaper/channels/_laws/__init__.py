"""The laws of what one round adds, and the Laplace inversion that sums several rounds.

Start with `gain.py`, which states what a fading law must provide.
"""
