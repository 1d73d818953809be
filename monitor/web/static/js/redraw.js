// Any part may ask for the page to be drawn anew. Several requests in a row draw it once.

let draw = () => {};
let waiting = false;

export function drawWith(drawPage) {
  draw = drawPage;
}

export function redraw() {
  if (waiting) return;
  waiting = true;
  queueMicrotask(() => {
    waiting = false;
    draw();
  });
}
