// Series as SVG paths. An unknown value breaks the path: no line is drawn across a gap.

function knownRuns(values) {
  const runs = [];
  values.forEach((value, index) => {
    if (value == null) return;
    if (values[index - 1] == null) runs.push([]);
    runs.at(-1).push(index);
  });
  return runs;
}

const point = (x, y) => `${x.toFixed(1)} ${y.toFixed(1)}`;

// "h0" makes a lone value a dot.
export function linePath(xs, values, y) {
  const line = (run) => `M${run.map((index) => point(xs[index], y(values[index]))).join("L")}h0`;
  return knownRuns(values).map(line).join("");
}

export function bandPath(xs, lows, highs, y) {
  const edge = (run, values) => run.map((index) => point(xs[index], y(values[index]))).join("L");
  return knownRuns(highs)
    .map((run) => `M${edge(run, highs)}L${edge([...run].reverse(), lows)}Z`)
    .join("");
}
