// The address after the #: "#/", or "#/plant/view/subject".

export const link = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;

export function route() {
  try {
    const [plant, view, subject] = location.hash.slice(2).split("/").map(decodeURIComponent);
    return { plant: plant || null, view: view || "risks", subject };
  } catch {
    return { plant: null };
  }
}
