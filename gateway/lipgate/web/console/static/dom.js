// Every view builds its elements here, where a string can only become text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null && child !== false));
  return node;
}

// Leaves unchanged text alone, so that it stays selected and is not announced again.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setChildren(node, children) {
  const focused = node.contains(document.activeElement) && document.activeElement;
  children.forEach((child, index) => {
    const old = node.children[index];
    if (!old) node.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (node.children.length > children.length) node.lastElementChild.remove();
  // The focus stays with its row, although that was replaced.
  if (focused && !focused.isConnected) {
    [...node.querySelectorAll("button")].find((each) => each.value === focused.value)?.focus({ preventScroll: true });
  }
}

export function definitions(pairs) {
  return pairs
    .filter(([, value]) => value != null)
    .flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)]);
}
