"""QGIS's own clients of the feature service and of OGC API - Features."""

from tests.control_room.helpers import ALARM, zone
from tests.gis.helpers import report
from tests.support.basics import eventually
from tests.support.qgis import Qgis
from tests.support.radios import HERE, THERE, long, short

NEARBY = [11.26, 45.0]


def test_qgis_reads_the_feature_service_with_its_types_and_style(gateway, air, tmp_path):
    fleet = [(1, short()), (2, short(THERE, reason=ALARM)), (3, long(None))]
    report(gateway, air, fleet)
    outside = {"type": "Point", "coordinates": NEARBY}
    gateway.call("POST", "/v1/positions", {"type": "Feature", "id": "ext-a", "geometry": outside})
    url = f"{gateway.url}/arcgis/rest/services/lipgate/FeatureServer/0"
    with Qgis(tmp_path) as qgis:
        qgis.add_layer(f"crs='EPSG:4326' url='{url}'", "arcgisfeatureserver")
        places = {row["radio"]: row["point"] for row in qgis.features()}
        assert places == {"1": HERE, "2": THERE, "3": None, "ext-a": NEARBY}
        types = qgis.fields()
        assert types["altitude_m"] == "esriFieldTypeDouble"
        assert types["time"] == "esriFieldTypeDate"
        qgis.show(-30, -20, 20, 50)
        eventually(lambda: qgis.colour_at(*THERE) == "#d11a2a")
        assert qgis.colour_at(*HERE) == "#1565d8"


def test_qgis_reads_tracks_and_zones(gateway, air, tmp_path):
    report(gateway, air, [(1, short()), (1, short([11.251, 45]))])
    gateway.call("PUT", "/v1/zones/depot", zone(HERE))
    with Qgis(tmp_path) as qgis:
        for name, column, expected in [("tracks", "fixes", 2), ("zones", "zone", "depot")]:
            qgis.add_layer(f"url='{gateway.url}/ogc' typename='{name}'", "OAPIF")
            assert [row[column] for row in qgis.features()] == [expected]
