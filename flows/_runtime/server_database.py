"""Making Prefect's own database ready for the local server, quickly."""

import asyncio
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import prefect
import sqlalchemy
from filelock import FileLock
from prefect.server.database import provide_database_interface
from prefect.settings import PREFECT_API_DATABASE_CONNECTION_URL, get_current_settings


def prepare_database() -> None:
    """Create or upgrade it, one process at a time, unless it is known to be current."""
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    note = home / "offerflow-migrated"
    scheme, _, name = PREFECT_API_DATABASE_CONNECTION_URL.value().partition(":///")
    file = Path(name) if scheme.startswith("sqlite") and ":memory:" not in name else None
    with FileLock(note.with_suffix(".lock")):
        if file and note.exists() and note.read_text(encoding="utf-8") == _state_of(file):
            return
        if not (file and not file.exists() and create_sqlite(file)):
            asyncio.run(provide_database_interface().create_db())
        if file:
            note.write_text(_state_of(file), encoding="utf-8")


def create_sqlite(file: Path) -> bool:
    """Run Prefect's migrations in memory and save the result whole; False if they will not run so.

    Prefect's own way spends most of its time passing each statement between threads, and leaves
    half a database if it is interrupted.
    """
    from alembic.migration import MigrationContext
    from alembic.operations import Operations
    from alembic.script import ScriptDirectory
    from prefect.server.database.alembic_commands import alembic_config

    database = provide_database_interface()
    scripts = ScriptDirectory.from_config(alembic_config())
    scripts.version_locations = [str(database.orm.versions_dir)]
    draft = file.with_suffix(".draft")
    try:
        with sqlalchemy.create_engine("sqlite://").connect() as connection:
            options = {"target_metadata": database.Base.metadata, "transaction_per_migration": True}
            context = MigrationContext.configure(connection, opts=options)
            with Operations.context(context):
                for migration in reversed(list(scripts.walk_revisions())):
                    with context.begin_transaction(_per_migration=True):
                        migration.module.upgrade()
            context.stamp(scripts, "head")
            connection.commit()
            draft.unlink(missing_ok=True)
            connection.exec_driver_sql("VACUUM INTO ?", (str(draft),))
    except Exception:  # a later Prefect may bring a migration that needs its own runner
        return False
    with closing(sqlite3.connect(draft)) as saved:
        saved.execute("PRAGMA journal_mode = WAL")  # two servers would race to switch it on
    for suffix in ("-wal", "-shm"):  # left behind if the user deleted only the database
        file.with_name(file.name + suffix).unlink(missing_ok=True)
    draft.replace(file)
    return True


def _state_of(file: Path) -> str:
    """Prefect's version, and the migration that the database has reached."""
    revision = None
    if file.exists():
        with closing(sqlite3.connect(file)) as database, suppress(sqlite3.OperationalError):
            [revision] = database.execute("SELECT max(version_num) FROM alembic_version").fetchone()
    return f"{prefect.__version__} {revision}"
