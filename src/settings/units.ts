/** Parsers for the values of flags and settings. Each throws an error that says what it wants. */

const SIZE_PREFIXES = 'kmgtp';

const MILLISECONDS: Record<string, number> = {
  ns: 1e-6,
  us: 1e-3,
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 3.6e6,
  d: 8.64e7,
};

/** Hadoop also takes a whole number with a plus sign, or in hexadecimal. */
function inDecimal(text: string): string {
  const word = text.trim().replace(/^\+(?=\d)/, '');
  return /^0x[\da-f]+$/i.test(word) ? String(Number(word)) : word;
}

/** Bytes, from `1048576`, `128m` or `1.5GiB`. As in Hadoop, every prefix is binary. */
export function parseSize(text: string): number {
  const [, digits, prefix] = /^(\d+(?:\.\d+)?)\s*(?:([kmgtp])i?)?b?$/i.exec(inDecimal(text)) ?? [];
  const power = prefix ? SIZE_PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0;
  const bytes = Math.floor(Number(digits) * 1024 ** power);
  if (!Number.isSafeInteger(bytes)) throw new Error('expected a size such as 4096, 16MiB or 1g');
  return bytes;
}

/** Milliseconds, from `250ms`, `3s` or `10m`. A bare number counts in `bareUnit`. */
export function parseDuration(text: string, bareUnit: 'ms' | 's'): number {
  const [, digits, unit = bareUnit] =
    /^(\d+(?:\.\d+)?)\s*([num]s|[smhd])?$/i.exec(inDecimal(text)) ?? [];
  const milliseconds = Math.round(Number(digits) * MILLISECONDS[unit.toLowerCase()]!);
  if (!Number.isSafeInteger(milliseconds)) throw new Error('expected a time such as 500ms or 3s');
  return milliseconds;
}

/** Milliseconds, from a number of minutes. Hadoop takes no unit there, and reads `1d` as one minute. */
export function parseMinutes(text: string): number {
  const milliseconds = /^\d+(\.\d+)?$/.test(inDecimal(text)) ? Math.ceil(Number(text) * 6e4) : NaN;
  if (!Number.isSafeInteger(milliseconds)) throw new Error('expected a number of minutes');
  return milliseconds;
}

export function parseInteger(text: string): number {
  const value = /^\d+$/.test(inDecimal(text)) ? Number(text) : NaN;
  if (!Number.isSafeInteger(value)) throw new Error('expected a whole number');
  return value;
}

export function parseBoolean(text: string): boolean {
  const word = text.trim().toLowerCase();
  if (word !== 'true' && word !== 'false') throw new Error('expected true or false');
  return word === 'true';
}

export function inRange(value: number, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (value < least) throw new Error(`expected at least ${least}`);
  if (value > most) throw new Error(`expected at most ${most}`);
  return value;
}

export function formatSize(bytes: number): string {
  const power = Math.min(SIZE_PREFIXES.length, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  if (power === 0) return `${bytes} B`;
  const unit = `${SIZE_PREFIXES[power - 1]!.toUpperCase()}iB`;
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${unit}`;
}
