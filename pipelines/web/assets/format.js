// @ts-check
// Numbers and times as the page writes them.

/**
 * @param {number | undefined} value
 * @param {number} digits
 * @param {string} [unit]
 * @returns {string}
 */
export function number(value, digits, unit = "") {
  if (value === undefined) return "–";
  const text = value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const withoutMinusZero = text.replace(/^-(?=[0.]+$)/, "");
  return `${withoutMinusZero} ${unit}`.trim();
}

/**
 * @param {number | undefined} share from 0 to 1
 * @param {number} [digits]
 * @returns {string}
 */
export function percent(share, digits = 0) {
  return share === undefined ? "–" : `${number(100 * share, digits)}%`;
}

/**
 * @param {number | undefined} value
 * @returns {string} whole kW
 */
export function kW(value) {
  return number(value, 0, "kW");
}

/**
 * @param {string | number} time
 * @returns {string} hours, minutes and seconds in UTC
 */
export function clock(time) {
  return new Date(time).toISOString().slice(11, 19);
}

/**
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  if (seconds < 120) return number(seconds, 0, "s");
  if (seconds < 2 * 3600) return number(seconds / 60, 0, "min");
  if (seconds < 2 * 86400) return number(seconds / 3600, 0, "h");
  return number(seconds / 86400, 0, "days");
}

/**
 * @param {string} time
 * @param {string} now
 * @returns {string} the time of day, and the date too unless it is today's
 */
export function moment(time, now) {
  const day = new Date(time).toISOString().slice(0, 10);
  return now.startsWith(day) ? clock(time) : `${day} ${clock(time)}`;
}

/**
 * @param {string} name
 * @returns {string} a name such as warming_up, with spaces
 */
export function words(name) {
  return name.replaceAll("_", " ");
}
