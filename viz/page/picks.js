// The knee and the recommended design of a front, by the rules of `dse/analysis/picks.py`.
// A point holds a design's objectives, each negated if it is maximised.

const dominates = (a, b) => a.every((value, i) => value <= b[i]) && a.some((value, i) => value < b[i]);

// Puts values between 0 and 1, as `Scale.fit` does.
function scaled(values) {
  const ordered = [...values].sort(ascending), low = ordered[0], high = ordered.at(-1);
  const middle = (ordered[(values.length - 1) >> 1] + ordered[values.length >> 1]) / 2;
  const plain = (middle - low) / (high - low), logged = Math.log(middle / low) / Math.log(high / low);
  const log = low * high > 0 && Math.abs(logged - 0.5) + 0.1 < Math.abs(plain - 0.5);
  const warp = (value) => (log ? Math.sign(value) * Math.log(Math.abs(value)) : value);
  return values.map((value) => (warp(value) - warp(low)) / (warp(high) - warp(low) || 1));
}

// Gives two rows of the front, and whether the recommended one dominates the `baseline` point.
function picksOf(front, point, baseline) {
  const rows = [...front].sort((a, b) => compareLists(point(a), point(b)) || a - b), points = rows.map(point);
  const columns = points[0].map((_, i) => scaled(points.map((each) => each[i])));
  const distances = rows.map((_, at) => columns.reduce((sum, column) => sum + column[at] ** 2, 0));
  const knee = rows[distances.indexOf(distances.reduce((a, b) => Math.min(a, b)))];
  const better = baseline && rows.find((_, at) => dominates(points[at], baseline));
  return { knee, recommended: better ?? knee, beatsBaseline: better !== undefined };
}
