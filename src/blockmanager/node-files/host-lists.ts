/** Hadoop's two forms of host file: plain lists, and JSON, which alone can order maintenance. */
import {
  getNodeValue,
  parseTree,
  printParseErrorCode,
  type Node,
  type ParseError,
} from 'jsonc-parser';
import { describeError } from '../../logging/errors.js';
import { MAX_PORT, parseHost, type Host } from './hosts.js';
import { faultAt, quoted, readLines, type TextFile } from './text.js';

export interface Listing {
  readonly state: (typeof STATES)[number];
  /** When maintenance ends, in milliseconds since 1970. */
  readonly until?: number;
}

const ORDERS = ['NORMAL', 'DECOMMISSIONED', 'IN_MAINTENANCE'] as const;
/** Hadoop takes these too. They admit a node, and order nothing. */
const STATES = [...ORDERS, 'DECOMMISSION_INPROGRESS', 'ENTERING_MAINTENANCE'] as const;
const FIELDS = ['hostName', 'port', 'adminState', 'maintenanceExpireTimeInMS', 'upgradeDomain'];

export function parseHostList(file: TextFile): Host[] {
  if (file.text.trimStart().startsWith('<')) {
    const line = file.text.slice(0, file.text.indexOf('<')).split('\n').length;
    throw faultAt(file, line, 'XML host files are for YARN, not HDFS. List a host on each line');
  }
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
  if (!state) throw new Error(`"adminState" must be one of ${ORDERS.join(', ')}`);

  const host = parseHost(fields.hostName.trim());
  if (host.port !== 0) throw new Error('a port belongs in "port", not in "hostName"');
  const port = wholeNumber(fields, 'port') ?? 0;
  if (port < 0 || port > MAX_PORT) throw new Error(`"port" must be from 0 to ${MAX_PORT}`);
  const until = wholeNumber(fields, 'maintenanceExpireTimeInMS');
  return [
    { ...host, port },
    { state, until },
  ];
}

/** Hadoop takes a number in quotes too, reads null as 0, and drops a fraction. */
function wholeNumber(fields: Record<string, unknown>, name: string): number | undefined {
  const value = fields[name];
  if (value === undefined) return undefined;
  if (value === null) return 0;
  if (typeof value === 'number') return Math.trunc(value);
  if (typeof value === 'string' && /^-?\d+$/.test(value.trim())) return Number(value);
  throw new Error(`"${name}" must be a whole number`);
}
