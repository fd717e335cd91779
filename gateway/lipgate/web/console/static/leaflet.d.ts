// The gateway serves Leaflet as leaflet.js.

export * from "leaflet";
