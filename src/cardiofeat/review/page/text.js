// Times and numbers, written for a person to read.

export const BEAT_NAMES = {
  N: "normal",
  S: "supraventricular",
  V: "ventricular",
  F: "fusion",
  Q: "paced or unclassifiable",
};

/** Such as 4:05.25 or 13:04:05. */
export function timeText(seconds, decimals = 0, withHours = false) {
  const total = Number(Math.abs(seconds).toFixed(decimals));
  const [hours, minutes] = [Math.floor(total / 3600), Math.floor(total / 60) % 60];
  const rest = (total % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  const head = hours || withHours ? `${hours}:${String(minutes).padStart(2, "0")}` : minutes;
  return `${seconds < 0 && total ? "−" : ""}${head}:${rest}`;
}

/** Read seconds, m:ss or h:mm:ss. NaN if it is none of them. */
export function parseTime(text) {
  if (!/^(\d+:){0,2}\d+(\.\d*)?$/.test(text)) return NaN;
  return text.split(":").reduce((total, part) => total * 60 + Number(part), 0);
}

export function durationText(seconds) {
  const [size, unit] = seconds < 120 ? [1, "s"] : seconds < 7200 ? [60, "min"] : [3600, "h"];
  return `${Number((seconds / size).toFixed(1))} ${unit}`;
}

export function numberText(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  const digits = size >= 1000 || size === 0 ? 0 : size >= 10 ? 1 : size >= 0.1 ? 2 : 3;
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const countText = (count) => count.toLocaleString("en");
export const percentText = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)} %`);
