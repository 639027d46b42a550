const MAX_ZONE_LENGTH = 128;
const ZONE = /^\/?[\w.-]+(\/[\w.-]+)*$/;

/** Gives the form that a rack begins with: `east` and `/east` are both `/east`. Blank text is none. */
export function parseZone(given = ''): string | undefined {
  const text = given.trim();
  if (text === '') return undefined;
  if (text.replace(/^\//, '').length > MAX_ZONE_LENGTH || !ZONE.test(text)) {
    throw new Error(`expected a zone, such as east, of at most ${MAX_ZONE_LENGTH} characters`);
  }
  return text.startsWith('/') ? text : `/${text}`;
}
