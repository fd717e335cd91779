"""Runs in QGIS's Python: a project and a map canvas, driven by lines of JSON from qgis.py."""

import json
import os
import sys
import traceback

from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeatureRequest,
    QgsLayerDefinition,
    QgsNetworkAccessManager,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsMapCanvas
from qgis.PyQt.QtCore import QDateTime, QSocketNotifier, Qt
from qgis.PyQt.QtNetwork import QNetworkProxy


class Desktop:
    """What a user does and sees. The methods are about the layer that was added last."""

    def __init__(self):
        self._project = QgsProject.instance()
        self._canvas = QgsMapCanvas()
        self._canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        # As in the application. With a cache, only a layer that asks for it is drawn again.
        self._canvas.setCachingEnabled(True)
        self._canvas.setParallelRenderingEnabled(True)
        self._canvas.resize(800, 600)
        self._bridge = QgsLayerTreeMapCanvasBridge(self._project.layerTreeRoot(), self._canvas)
        self._bridge.setAutoSetupOnFirstLayer(False)
        self._project.layerWasAdded.connect(self._remember)
        self._canvas.show()

    def _remember(self, layer):
        self._layer = layer

    def add_definition(self, path):
        root = self._project.layerTreeRoot()
        is_loaded, error = QgsLayerDefinition.loadLayerDefinition(path, self._project, root)
        assert is_loaded, error
        assert self._layer.isValid(), self._layer.source()

    def add_layer(self, uri, provider):
        layer = QgsVectorLayer(uri, "layer", provider)
        assert layer.isValid(), layer.error().summary()
        self._project.addMapLayer(layer)

    def save_and_reopen(self, path):
        assert self._project.write(path)
        self._project.clear()
        assert self._project.read(path)
        assert self._layer.isValid(), self._layer.source()

    def show(self, west, south, east, north, crs="EPSG:4326"):
        """Every method takes degrees, whatever the map's `crs`."""
        self._canvas.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
        corners = self._on_map(west, south), self._on_map(east, north)
        self._canvas.setExtent(QgsRectangle(*corners))
        self._canvas.refresh()

    def _on_map(self, longitude, latitude):
        crs = self._canvas.mapSettings().destinationCrs()
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        return QgsCoordinateTransform(degrees, crs, self._project).transform(longitude, latitude)

    def fields(self):
        """Each field's type, as the provider names it."""
        return {field.name(): field.typeName() for field in self._layer.fields()}

    def features(self):
        return [_row(feature) for feature in self._layer.getFeatures()]

    def select(self, west, south, east, north):
        """The features that count as selected after a drag over this box."""
        self._layer.selectByRect(QgsRectangle(west, south, east, north))
        request = QgsFeatureRequest().setFilterFids(self._layer.selectedFeatureIds())
        return [_row(feature) for feature in self._layer.getFeatures(request)]

    def set_filter(self, text):
        return self._layer.setSubsetString(text)

    def labels(self):
        """The labels that are on the canvas."""
        results = self._canvas.labelingResults()
        found = results.labelsWithinRect(self._canvas.extent()) if results else []
        return sorted(label.labelText for label in found)

    def colour_at(self, longitude, latitude):
        return self.colours_around(longitude, latitude, 0)[0]

    def colours_around(self, longitude, latitude, pixels):
        """What the canvas shows now, as #rrggbb. Asking does not make it draw the layers again."""
        image = self._canvas.viewport().grab().toImage()
        centre = self._canvas.getCoordinateTransform().transform(self._on_map(longitude, latitude))
        x, y, steps = int(centre.x()), int(centre.y()), range(-pixels, pixels + 1)
        return sorted({image.pixelColor(x + dx, y + dy).name() for dx in steps for dy in steps})


def _row(feature):
    """Its attributes, and under "point" its coordinates if it is a point."""
    row = dict(zip(feature.fields().names(), map(_plain, feature.attributes()), strict=True))
    shape = json.loads(feature.geometry().asJson(7)) if feature.hasGeometry() else {}
    return row | {"point": shape["coordinates"] if shape.get("type") == "Point" else None}


def _plain(value):
    if isinstance(value, QDateTime):
        return value.toString(Qt.DateFormat.ISODate)
    return None if value == NULL else value


def main():
    # The libraries print to the standard output too, so the answers get it for themselves.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    application = QgsApplication([], True, os.environ["HOME"])
    application.initQgis()
    QgsApplication.messageLog().messageReceived.connect(lambda *parts: print(*parts, flush=True))
    proxy = QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", int(sys.argv[1]))
    QgsNetworkAccessManager.instance().setFallbackProxyAndExcludes(proxy, [], ["http://127.0.0.1"])
    desktop = Desktop()

    def answer():
        if not (line := sys.stdin.readline()):
            os._exit(0)
        method, *arguments = json.loads(line)
        try:
            reply = {"result": getattr(desktop, method)(*arguments)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply), file=answers)

    notifier = QSocketNotifier(0, QSocketNotifier.Type.Read)
    notifier.activated.connect(answer)
    application.exec()


if __name__ == "__main__":
    main()
