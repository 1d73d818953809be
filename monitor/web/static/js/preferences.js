// What this browser remembers: the theme and the user's name. Storage may be switched off.

const preferences = new Map();

export function preference(name) {
  try {
    return preferences.get(name) ?? localStorage.getItem(`gearmon.${name}`);
  } catch {
    return null;
  }
}

export function prefer(name, value) {
  preferences.set(name, value);
  try {
    localStorage.setItem(`gearmon.${name}`, value);
  } catch {
    // Then it lasts until the page is closed.
  }
}
