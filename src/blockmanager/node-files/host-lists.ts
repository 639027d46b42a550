/** Hadoop's two forms of host file: plain lists, and JSON, which alone can order maintenance. */
import {
  getNodeValue,
  parseTree,
  printParseErrorCode,
  type Node,
  type ParseError,
} from 'jsonc-parser';
import { describeError } from '../../logging/errors.js';
import { parseHost, type Host } from './hosts.js';
import { faultAt, quoted, readLines, type TextFile } from './text.js';

export interface Listing {
  readonly state: (typeof STATES)[number];
  /** When maintenance ends, in milliseconds since 1970. */
  readonly until?: number;
}

const STATES = ['NORMAL', 'DECOMMISSIONED', 'IN_MAINTENANCE'] as const;
const FIELDS = ['hostName', 'port', 'adminState', 'maintenanceExpireTimeInMS', 'upgradeDomain'];

export function parseHostList(file: TextFile): Host[] {
  return readLines(file, (words) => words.map(parseHost)).flat();
}

export function parseHostJson(file: TextFile): [Host, Listing][] {
  const plain = file.text.replaceAll('\uFEFF', '').replace(/^[ \t]*#.*$/gm, '');
  // The older form has its objects one after another, with no brackets or commas.
  const isArray = parseTree(plain)?.type === 'array';
  const text = isArray ? plain : `[${plain}\n]`;
  const fault = (offset: number, problem: string) =>
    faultAt(
      file,
      Math.min(text.slice(0, offset).split('\n').length, plain.split('\n').length),
      problem,
    );

  const errors: ParseError[] = [];
  const entries = parseTree(text, errors, { allowTrailingComma: true })?.children ?? [];
  const starts = new Set(entries.map(({ offset }) => offset));
  for (const { error, offset } of errors) {
    const code = printParseErrorCode(error);
    if (!isArray && code === 'CommaExpected' && starts.has(offset)) continue;
    throw fault(offset, `this is not JSON (${code.replace(/\B(?=[A-Z])/g, ' ').toLowerCase()})`);
  }
  return entries.map((entry) => {
    try {
      return readEntry(entry);
    } catch (error) {
      throw fault(entry.offset, describeError(error));
    }
  });
}

function readEntry(entry: Node): [Host, Listing] {
  if (entry.type !== 'object') throw new Error('expected an object with a "hostName"');
  const fields = getNodeValue(entry) as Record<string, unknown>;
  const stranger = Object.keys(fields).find((name) => !FIELDS.includes(name));
  if (stranger !== undefined) throw new Error(`there is no field ${quoted(stranger)}`);
  if (Object.keys(fields).length < entry.children!.length)
    throw new Error('a field is given twice');
  if (typeof fields.hostName !== 'string') throw new Error('"hostName" must be a string');
  const state = STATES.find((each) => each === (fields.adminState ?? 'NORMAL'));
  if (!state) throw new Error(`"adminState" must be one of ${STATES.join(', ')}`);

  const host = parseHost(fields.hostName.trim());
  const port = wholeNumber(fields, 'port', 65535) ?? host.port;
  const until = wholeNumber(fields, 'maintenanceExpireTimeInMS', 2 ** 63);
  return [
    { ...host, port },
    { state, until },
  ];
}

/** Hadoop takes a number in quotes too. */
function wholeNumber(
  fields: Record<string, unknown>,
  name: string,
  most: number,
): number | undefined {
  const value = fields[name] ?? undefined;
  if (value === undefined) return undefined;
  const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
  if (typeof number === 'number' && Number.isInteger(number) && number >= 0 && number <= most)
    return number;
  throw new Error(`"${name}" must be a whole number from 0 to ${most}`);
}
