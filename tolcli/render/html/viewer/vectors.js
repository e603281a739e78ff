// Vectors of three numbers, and small helpers for the page.

const plus = (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
const times = (a, factor) => [a[0] * factor, a[1] * factor, a[2] * factor];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
const pointAt = (points, index) => [points[3 * index], points[3 * index + 1], points[3 * index + 2]];
const clamped = (value, low, high) => Math.min(Math.max(value, low), high);

function addAt(points, index, step) {
  for (let axis = 0; axis < 3; axis++) points[3 * index + axis] += step[axis];
}

// The middle of the box round some arrays of points, and the distance to its corners.
function boundsOf(arrays) {
  const low = [Infinity, Infinity, Infinity];
  const high = [-Infinity, -Infinity, -Infinity];
  for (const points of arrays) {
    for (let at = 0; at < points.length; at++) {
      low[at % 3] = Math.min(low[at % 3], points[at]);
      high[at % 3] = Math.max(high[at % 3], points[at]);
    }
  }
  return { middle: times(plus(low, high), 0.5), radius: Math.hypot(...minus(high, low)) / 2 || 1 };
}

const byId = (id) => document.getElementById(id);

// Children that are strings become text, and never markup.
function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}
