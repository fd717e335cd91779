"""The folder of captures and official schemas, which a fresh clone does not have."""

from tests.support.basics import ROOT

SHARED = ROOT.parent / "shared"
# The schemas that the running test wanted and did not find. The run's summary names them.
missed_schemas = set()


def official_schema(entry):
    """The path of a schema, or None if it is absent, so that the test can do the rest."""
    path = SHARED / "schemas" / entry
    if path.exists():
        return path
    missed_schemas.add(entry)
    return None
