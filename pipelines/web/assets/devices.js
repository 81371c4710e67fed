// @ts-check
// The panel of the gateways and their devices.

import { byId, el, fill, more, row } from "./dom.js";
import { number } from "./format.js";

/** @typedef {{name: string, level: import("./dom.js").Level, state: string, explanation?: string, total: number, failing: number}} Gateway */
/** @typedef {{protocol: string, name: string, fleet?: string, detail?: string, fault?: string, level: import("./dom.js").Level}} Device */
/** @typedef {{gateways: import("./dom.js").List<Gateway>, devices: import("./dom.js").List<Device>}} Devices */

/**
 * @param {Gateway} gateway
 * @returns {HTMLElement}
 */
function gatewayRow(gateway) {
  const running = gateway.state === "active" || gateway.state === "shadow";
  const counts = running ? `: ${number(gateway.total - gateway.failing, 0)} of ${number(gateway.total, 0)} working` : "";
  const name = el("span", "", el("b", "", `Gateway ${gateway.name}`), counts);
  return row(name, el("span", `badge ${gateway.level}`, gateway.state), el("p", "", gateway.explanation ?? ""));
}

/**
 * @param {Device} device
 * @returns {HTMLElement}
 */
function deviceRow(device) {
  const about = [device.protocol, device.fleet && `fleet ${device.fleet}`, device.detail].filter(Boolean).join(" · ");
  const fault = device.fault ? [el("p", "toned warning", device.fault)] : [];
  return row(device.name, el("span", `badge ${device.level}`, device.fault ? "failing" : "ok"), el("p", "muted", about), ...fault);
}

/**
 * @param {import("./app.js").State} state
 * @returns {void}
 */
export function showDevices({ devices }) {
  byId("devices-card").hidden = !devices;
  if (!devices) return;
  fill(byId("gateways"), [...devices.gateways.items.map(gatewayRow), more(devices.gateways, "gateways")]);
  fill(byId("devices"), devices.devices.items.map(deviceRow));
  fill(byId("more-devices"), [more(devices.devices, "devices", "Those that are failing come first.")]);
}
