// Chooses the view by the address, and draws it inside the frame.

import { patch } from "./dom.js";
import { follow, present } from "./live.js";
import { drawWith } from "./redraw.js";
import { alarmsView } from "./views/alarms.js";
import { fleetView } from "./views/fleet.js";
import { frame, pageTitle } from "./views/frame.js";
import { gearboxView } from "./views/gearbox.js";
import { qualityView } from "./views/quality.js";

const scrolledTo = new Map();

function currentView(now) {
  const [, page, id] = location.hash.split("/");
  if (page === "alarms") return alarmsView(now);
  if (page === "quality") return qualityView(now);
  return page === "gearbox" ? gearboxView(now, id) : fleetView(now);
}

function draw() {
  const now = present();
  const view = now.health ? currentView(now) : { title: "Connecting" };
  document.title = pageTitle(now, view);
  patch(document.getElementById("app"), frame(now, view));
}

history.scrollRestoration = "manual";
addEventListener("hashchange", ({ oldURL, newURL }) => {
  scrolledTo.set(oldURL, scrollY);
  draw();
  document.querySelector("main").focus({ preventScroll: true });
  scrollTo(0, location.hash.startsWith("#/gearbox") ? 0 : (scrolledTo.get(newURL) ?? 0));
});
drawWith(draw);
draw();
follow();
