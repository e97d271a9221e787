"""The Sphinx extension that makes a website and a PDF of notebooks written for Jupyter."""

from ._setup import setup

__all__ = ["setup"]
