"""The official schemas, loaded with the network off."""

from functools import cache

from lxml import etree

from tests.support.outside import SHARED, official_schema

DTDS = {
    "3.1": "3.1/DERIVED_MLP_SVC_RESULT_310.DTD",
    "3.4": "3.4/MLP_v3_4_1.dtd",
    "3.5": "3.5/MLP_v3_5.dtd",
}
GEOSHAPE = "xsd/schemas.opengis.net/gml/3.1.1/profiles/geoshape/0.1.0/GML-pidf-lo-shape.xsd"


def parse(data):
    return etree.fromstring(data, etree.XMLParser(no_network=True, resolve_entities=False))


@cache
def _dtd(path):
    return etree.DTD(str(path))


def valid_mlp(data):
    """The root, once it has passed the DTD of its version, if there is one."""
    root = parse(data)
    assert root.getroottree().docinfo.doctype
    assert b">\n" not in data and b"> <" not in data
    entry = DTDS.get(root.get("ver")[:3])
    if entry and (path := official_schema(f"mlp/{entry}")):
        _dtd(path).assertValid(root)
    return root


def assert_valid(root, entry):
    if path := official_schema(entry):
        _xsd(path).assertValid(root)


@cache
def _xsd(entry):
    class Local(etree.Resolver):
        def resolve(self, url, _id, context):
            if "://" in url:
                path = url.partition("://")[2].replace("2009/01/xml.xsd", "2001/xml.xsd")
                return self.resolve_filename(str(SHARED / "schemas/xsd" / path), context)
            return None

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Local())
    return etree.XMLSchema(etree.parse(str(entry), parser))
