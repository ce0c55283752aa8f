// What this browser remembers. A browser may refuse, and then the page forgets at each reload.

export function recall(key) {
  try {
    return localStorage.getItem(`eewd-${key}`);
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(`eewd-${key}`, value);
  } catch (refusal) {
    console.warn(refusal);
  }
}
