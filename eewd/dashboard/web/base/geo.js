// A spherical Earth.

const RADIUS_KM = 6371;
const RADIANS = Math.PI / 180;
export const KM_PER_DEGREE = RADIUS_KM * RADIANS;

// The same meridian, within 180° of the map's centre.
export const unwrapped = (longitude, centre) => longitude - 360 * Math.round((longitude - centre) / 360);

export function distanceKm(one, other) {
  const haversine = (degrees) => Math.sin((degrees * RADIANS) / 2) ** 2;
  const cosines = Math.cos(one.latitude * RADIANS) * Math.cos(other.latitude * RADIANS);
  const sum = haversine(one.latitude - other.latitude) + cosines * haversine(one.longitude - other.longitude);
  return 2 * RADIUS_KM * Math.asin(Math.sqrt(Math.min(sum, 1)));
}

export function circle({ latitude, longitude }, radius_km) {
  const [centre, arc, x, y] = [latitude * RADIANS, radius_km / RADIUS_KM, [], []];
  for (let degrees = 0; degrees <= 360; degrees += 3) {
    const azimuth = degrees * RADIANS;
    const sine = Math.sin(centre) * Math.cos(arc) + Math.cos(centre) * Math.sin(arc) * Math.cos(azimuth);
    const east = Math.sin(azimuth) * Math.sin(arc) * Math.cos(centre);
    x.push(longitude + Math.atan2(east, Math.cos(arc) - Math.sin(centre) * sine) / RADIANS);
    y.push(Math.asin(sine) / RADIANS);
  }
  return { x, y };
}
