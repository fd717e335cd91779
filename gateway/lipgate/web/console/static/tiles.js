// The background: the configured tiles, or OpenStreetMap while the user wants it.

import { request } from "./api.js";
import { byId, element } from "./dom.js";
import { GridLayer, TileLayer } from "./leaflet.js";

const OSM_KEY = "lipgate-openstreetmap";
const MAX_ZOOM = 22;

// An <img> cannot send the token, so the gateway's own tiles are fetched and drawn.
const GatewayTiles = GridLayer.extend({
  createTile({ z, x, y }, done) {
    const tile = element("canvas", { width: 1, height: 1 });
    request(`console/tiles/${z}/${x}/${y}`, { cache: "default" })
      .then(async (response) => {
        if (response.status === 204) return;
        const image = await createImageBitmap(await response.blob());
        Object.assign(tile, { width: image.width, height: image.height });
        tile.getContext("2d").drawImage(image, 0, 0);
        image.close();
      })
      .then(() => done(null, tile), (error) => done(error, tile));
    return tile;
  },
});

function configuredLayer({ url, min_zoom: minZoom, max_zoom: maxNativeZoom }) {
  const options = { minZoom, maxNativeZoom, maxZoom: MAX_ZOOM };
  return url ? new TileLayer(url, options) : new GatewayTiles(options);
}

export function addTiles(map, tiles) {
  const own = tiles && configuredLayer(tiles);
  const osm = configuredLayer({ url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png", min_zoom: 0, max_zoom: 19 });
  const link = { href: "https://www.openstreetmap.org/copyright", target: "_blank", rel: "noopener" };
  const box = byId("osm");
  box.checked = localStorage.getItem(OSM_KEY) === "true";
  box.onchange = () => {
    localStorage.setItem(OSM_KEY, box.checked);
    (box.checked ? own : osm)?.remove();
    (box.checked ? osm : own)?.addTo(map);
    // Leaflet's own attribution control would take the credit for HTML.
    const credit = box.checked ? element("a", link, "© OpenStreetMap contributors") : tiles?.attribution;
    byId("credit").replaceChildren(...(credit ? [credit] : []));
  };
  box.onchange();
}
