"""Whether the gateway's role can write, asked without writing or locking anything."""

from lipgate.store.rows import StoreError

from .connecting import SCHEMA, Database
from .migrations import MIGRATIONS

_LACKING = """
    SELECT privilege, tablename
    FROM pg_tables, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) AS privilege
    WHERE schemaname = %s AND tablename <> 'lipgate_version'
    AND NOT has_table_privilege(quote_ident(schemaname) || '.' || quote_ident(tablename), privilege)
    ORDER BY tablename, privilege
"""
_OF_OTHER_OWNERS = """
    SELECT FROM pg_tables WHERE schemaname = %s AND NOT pg_has_role(tableowner, 'USAGE')
"""


def check_writable(database: Database, version: int) -> None:
    # A URL with its own target_session_attrs can lead to a standby.
    if database.execute("SHOW transaction_read_only").fetchone() == ("on",):
        raise StoreError("it is read-only: a standby, or default_transaction_read_only is on")
    if lacking := database.execute(_LACKING, [SCHEMA]).fetchone():
        privilege, table = lacking
        raise StoreError(f"this role lacks the {privilege} privilege on {SCHEMA}.{table}")
    if version < len(MIGRATIONS) and database.execute(_OF_OTHER_OWNERS, [SCHEMA]).rowcount:
        raise StoreError("its tables need a migration, which only their owner can do")
