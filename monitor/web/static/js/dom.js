// Views describe the page with h(); patch() changes only what differs. So a live update keeps
// focus, selection and scroll, and text is never parsed as markup.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

// h("td.number", { title: "…" }, "text", …). The attributes may be left out.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  return new Description(tag || "div", classes, attributes, rest);
}

class Description {
  constructor(tag, classes, { key, ...attributes }, children) {
    this.tag = tag;
    this.key = key;
    this.attributes = attributes;
    this.children = children;
    attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  }
}

export function patch(parent, content) {
  const old = new Map([...parent.childNodes].map((node) => [described.get(node)?.identity, node]));
  const nodes = [];
  // An absent child keeps its place in the count, so that its siblings keep their identity.
  const visit = (child, place) => {
    if (Array.isArray(child)) {
      child.forEach((item, index) => visit(item, `${place}.${index}`));
    } else if (child != null && child !== false && child !== "") {
      const identity = `${child.tag} ${child.key ?? place}`;
      const node = old.get(identity) ?? create(child, parent);
      old.delete(identity);
      update(node, child, identity);
      nodes.push(node);
    }
  };
  visit(content, "");
  old.forEach((node) => node.remove());
  arrange(parent, nodes);
}

function create({ tag }, parent) {
  if (!tag) return document.createTextNode("");
  const inSvg = tag === "svg" || parent.namespaceURI === SVG;
  return inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(node, child, identity) {
  const before = described.get(node)?.attributes ?? {};
  described.set(node, { identity, attributes: child.attributes });
  if (!child.tag) {
    if (node.data !== String(child)) node.data = child;
    return;
  }
  for (const name in { ...before, ...child.attributes }) {
    const value = child.attributes[name];
    if (value === before[name]) continue;
    if (name.startsWith("on")) node[name] = value;
    else if (name.startsWith("--")) node.style.setProperty(name, value);
    else if (value == null || (value === false && !name.startsWith("aria-")))
      node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  patch(node, child.children);
}

// Moving an element takes its focus away, so the others move around it.
function arrange(parent, nodes) {
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}
