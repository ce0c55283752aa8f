// Elements are made from text, never from markup, so that no name can become HTML.

export const byId = (id) => document.getElementById(id);

// Parts of the content that are false or null are left out.
export function element(tag, content, className = "") {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...[content].flat().filter(Boolean));
  return made;
}

export const row = (cells, tag = "td") => element("tr", cells.map((cell) => element(tag, cell)));

// Isolated, so that a right-to-left name does not reorder its neighbours.
export const name = (text) => element("bdi", text);

// What is there is changed in place, so that a click, the focus or a selection outlasts a countdown.
export const fill = (id, children) => update(byId(id), children.filter(Boolean));

function update(parent, children) {
  children.forEach((child, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(child);
    else if (old.isEqualNode(child)) return;
    else if (old.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(child.cloneNode())) update(old, [...child.childNodes]);
    else old.replaceWith(child);
  });
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
}
