// Elements are built from text only, so that no name of a file, lead or condition becomes markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Change text only if it differs: a screen reader would say it again. */
export function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

const shown = new Map();

/** Replace the children of an element, if what they are made from has changed. */
export function fill(id, sources, make) {
  if (shown.get(id)?.every((source, position) => source === sources[position])) return;
  shown.set(id, sources);
  $(id).replaceChildren(...make());
}
