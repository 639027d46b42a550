/** Checks of what users pass. They may write JavaScript, so types promise nothing here. */
import { posix } from 'node:path';
import { inspect } from 'node:util';
import { Failure } from './failures.js';

export function invalid(name: string, expected: string, value: unknown): Failure {
  const shown = inspect(value, { depth: 0, maxStringLength: 200, maxArrayLength: 5 });
  return new Failure('EINVAL', `${name} must be ${expected}, not ${shown}`);
}

/** Half a surrogate pair has no UTF-8 form, and would name something else. */
export function checkText(name: string, value: unknown): string {
  if (typeof value === 'string' && value !== '' && value.isWellFormed()) return value;
  throw invalid(name, 'well-formed text of at least one character', value);
}

/** Gives the path without `.`, `..`, and repeated or trailing slashes. */
export function checkPath(value: unknown): string {
  const path = checkText('the path', value);
  if (!path.startsWith('/')) throw invalid('the path', 'absolute', path);
  return posix.resolve(path);
}

export function checkInteger(
  name: string,
  value: unknown,
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): number {
  const isInteger = typeof value === 'number' && Number.isInteger(value);
  if (isInteger && value >= least && value <= most) return value;
  throw invalid(name, `a whole number from ${least} to ${most}`, value);
}

export function checkChoice<const T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(name, choices.map((choice) => inspect(choice)).join(' or '), value);
}

export function checkList<T>(name: string, value: unknown, checkItem: (item: unknown) => T): T[] {
  if (Array.isArray(value)) return Array.from(value, (item) => checkItem(item));
  throw invalid(name, 'an array', value);
}

const SWITCHES = ['force', 'overwrite', 'recursive', 'trash', 'withFileTypes'];

/** Checks the options that operations share. A wrong one must not be half obeyed, or passed over. */
export function checkOptions(options: unknown = {}): void {
  if (typeof options !== 'object' || options === null)
    throw invalid('the options', 'an object', options);
  const { signal, encoding, ...others } = options as Record<string, unknown>;
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalid('signal', 'an AbortSignal', signal);
  if (encoding && !(typeof encoding === 'string' && Buffer.isEncoding(encoding)))
    throw invalid('encoding', "one of Node's, such as 'utf8'", encoding);
  for (const name of SWITCHES) {
    if (others[name] !== undefined) checkChoice(name, others[name], [true, false]);
  }
}

/** HDFS keeps the number in a Java short, and would cut off a larger one. */
export function checkReplication(value: unknown): number {
  return checkInteger('replication', value, 1, 2 ** 15 - 1);
}

export const PERMISSION_BITS = 0o1777;
const SET_ID_BITS = 0o6000;

/** Takes the `mode` of a `Stats` too, whose higher bits give the type. */
export function checkMode(value: unknown): number {
  const mode = checkInteger('the mode', value, 0, 0o177777);
  if (mode & SET_ID_BITS) throw new Failure('EINVAL', 'HDFS has no setuid or setgid bit');
  return mode & PERMISSION_BITS;
}
