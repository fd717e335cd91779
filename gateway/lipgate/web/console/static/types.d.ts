// The gateway's documents, and the objects that the unchecked modules hand to the checked ones.

interface Point {
  lon: number;
  lat: number;
}

interface Fix {
  seq: number;
  time: string;
  max_age_s: number | null;
  accuracy_m: number | null;
  speed_kmh: number | null;
  last_known: boolean;
  detail: {
    ellipse?: { semi_major_m: number | null; semi_minor_m: number | null; angle_deg: number | null };
    arc?: Record<"inner_radius_m" | "outer_radius_m" | "start_angle_deg" | "stop_angle_deg", number | null>;
  };
}

type PositionFeature = GeoJSON.Feature<GeoJSON.Point, Fix>;

interface GatewayEvent {
  type: string;
  radio: string;
  name: string | null;
  seq: number;
  time: string;
  status: number | null;
  status_name: string | null;
  last_position: PositionFeature | null;
  zone: string | null;
  by: string | null;
  note: string | null;
  text: string | null;
  data: string | null;
  to: string | null;
  incomplete: boolean | null;
  message: number | null;
  outcome: string | null;
  result: string | null;
}

interface EventPage {
  events: GatewayEvent[];
  next: string | null;
}

interface ZoneFeature {
  type: "Feature";
  id: string;
  geometry: GeoJSON.Polygon | GeoJSON.MultiPolygon | (GeoJSON.Point & { radius_m: number });
  properties: { name: string | null; radios: string[]; dwell_s: number };
}

interface PartHealth {
  up: boolean;
  error?: string | null;
  down_since?: string;
}

interface Readiness {
  store: PartHealth;
  ingest: PartHealth & { delay_s: number; behind_since?: string };
  links: Record<string, PartHealth>;
  links_elsewhere?: Record<string, PartHealth>;
  outputs: Record<string, PartHealth & { emergencies?: number; takes_emergencies?: false }>;
  pushes: { emergencies?: number; down_since?: string };
}

interface StatusStyle {
  value: number;
  name: string | null;
  colour: string | null;
  key: string;
  is_request: boolean;
}

interface Session {
  statuses: StatusStyle[];
  texts: boolean;
  retention_days: number;
  overlays: { name: string; url: string; colour: string | null; shown: boolean }[];
  wms: {
    name: string;
    url: string;
    layers: string;
    format: string;
    version: string;
    transparent: boolean;
    attribution: string | null;
    shown: boolean;
  }[];
}

/** A radio of fleet.js. */
interface Unit extends Point {
  id: string;
  name: string | null;
  label: string;
  groups: string[];
  phone: string | null;
  presence: string;
  status: number | null;
  zones: string[];
}

interface Fleet {
  radios: Map<string, Unit>;
  sorted: Unit[];
}

/** The part of the world that a sheet shows; see sheet.js. */
interface View {
  width: number;
  height: number;
  world: number;
  x(lon: number): number;
  y(lat: number): number;
  pixels(metres: number, lat: number): number;
}

/** The map of map.js. While `tool` is set, it gets each click. */
interface FleetMap {
  leaflet: import("leaflet").Map;
  shapes: import("leaflet").Renderer;
  tool: ((point: Point) => void) | null;
  fitPoints(points: Point[]): void;
  fitBounds(bounds: import("leaflet").LatLngBounds): void;
  show(point: Point): void;
  setLabels(source: string, labels: import("./map/labels.js").Label[]): void;
}
