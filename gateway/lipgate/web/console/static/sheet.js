// A canvas that covers the map, and is painted anew as the map moves.

import { DomUtil } from "./leaflet.js";

const EQUATOR_M = 40_075_017;
const RADIANS = Math.PI / 180;

// Web Mercator without Leaflet's objects, which would be made for each radio in each frame.
function viewOf(map) {
  const { x: width, y: height } = map.getSize();
  const world = 256 * 2 ** map.getZoom();
  const corner = map.getPixelBounds().min;
  const middle = corner.x + width / 2;
  return {
    width,
    height,
    world,
    corner,
    bounds: map.getBounds(),
    // The copy of the world that is nearest, for a fleet on both sides of 180°.
    x(lon) {
      const x = (lon / 360 + 0.5) * world;
      return x + Math.round((middle - x) / world) * world - corner.x;
    },
    y(lat) {
      const sine = Math.sin(Math.max(-85.0511, Math.min(85.0511, lat)) * RADIANS);
      return (0.5 - Math.atanh(sine) / (2 * Math.PI)) * world - corner.y;
    },
    pixels: (metres, lat) => (metres * world) / (EQUATOR_M * Math.cos(lat * RADIANS)),
  };
}

// Returns the function that asks for a repaint.
export function addSheet(map, id, zIndex, paint) {
  const pane = map.createPane(id);
  pane.style.zIndex = zIndex;
  const canvas = DomUtil.create("canvas", "leaflet-zoom-animated sheet", pane);
  canvas.id = id;
  let isZooming = false;
  let isDue = false;
  let northWest;

  function repaint() {
    isDue = false;
    const view = viewOf(map);
    if (isZooming || !view.width) return;
    const [width, height] = [view.width, view.height].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    northWest = map.containerPointToLatLng([0, 0]);
    DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    const pen = canvas.getContext("2d");
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, view.width, view.height);
    paint(pen, view);
  }

  function request() {
    if (!isDue) requestAnimationFrame(repaint);
    isDue = true;
  }

  // While the tiles zoom, the last picture is scaled along with them.
  map.on("zoomanim", ({ center, zoom }) => {
    if (!northWest) return;
    isZooming = true;
    const middle = map.containerPointToLayerPoint(map.getSize().divideBy(2));
    const offset = map.project(northWest, zoom).subtract(map.project(center, zoom)).add(middle);
    DomUtil.setTransform(canvas, offset, map.getZoomScale(zoom));
  });
  map.on("zoomend", () => {
    isZooming = false;
    request();
  });
  map.on("move viewreset resize", request);
  return request;
}
