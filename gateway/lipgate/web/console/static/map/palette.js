// The page's colours, for what is painted on a canvas. They follow the system's theme.

const dark = matchMedia("(prefers-color-scheme: dark)");

function read() {
  const style = getComputedStyle(document.documentElement);
  const colour = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`).trim();
  return {
    ink: colour("ink"),
    muted: colour("muted"),
    paper: colour("paper"),
    grid: colour("grid"),
    fresh: colour("blue"),
    aged: colour("amber"),
    silent: colour("grey"),
    emergency: colour("red"),
    zone: colour("teal"),
    track: colour("violet"),
  };
}

export const palette = read();

dark.addEventListener("change", () => Object.assign(palette, read()));

/** @param {() => void} handle */
export const onThemeChange = (handle) => dark.addEventListener("change", handle);
