/** The same things with those in `zone` first, and otherwise in their order. */
export function nearestFirst<T>(
  things: Iterable<T>,
  zone: string | undefined,
  zoneOf: (thing: T) => string | undefined,
): T[] {
  const isFar = (thing: T) => Number(zone === undefined || zoneOf(thing) !== zone);
  return [...things].sort((left, right) => isFar(left) - isFar(right));
}

/** Those that are in `zone`, or all if there are none. */
export function nearOrAll<T>(
  things: readonly T[],
  zone: string | undefined,
  zoneOf: (thing: T) => string | undefined,
): readonly T[] {
  const near = zone === undefined ? [] : things.filter((thing) => zoneOf(thing) === zone);
  return near.length > 0 ? near : things;
}
