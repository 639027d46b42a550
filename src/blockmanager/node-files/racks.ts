/** Which rack a machine is in, by Hadoop's table or script. */
import { execFile } from 'node:child_process';
import { isIP } from 'node:net';
import { promisify } from 'node:util';
import { LRUCache } from 'lru-cache';
import { describeError } from '../../logging/errors.js';
import type { Logger } from '../../logging/logger.js';
import { DEFAULT_RACK } from '../../placement/topology.js';
import { parseHost, type Host, type HostMap, type Machine } from './hosts.js';
import { quoted, readLines, type TextFile } from './text.js';

/** Gives one rack for each machine, or rejects. */
export type RackFinder = (machines: readonly Machine[]) => Promise<string[]>;

const MAX_RACK_LENGTH = 255;
const SCRIPT_TIMEOUT_MS = 30_000;
const MAX_REMEMBERED_MACHINES = 100_000;

function parseRack(word: string): string {
  if (word.length <= MAX_RACK_LENGTH && /^(\/+[^/\p{Cc}\p{Cs}\uFFFD]+)+\/*$/u.test(word))
    return word.replace(/\/+/g, '/').replace(/\/$/, '');
  throw new Error(`${quoted(word)} is not a rack, such as /rack1 or /zone1/rack1`);
}

/** Those that prevail come first. Hadoop goes by IP addresses alone, and by the last line for each. */
export function parseRackTable(file: TextFile, logger: Logger): [Host, string][] {
  const lines = readLines(file, (words): [Host, string] => {
    if (words.length !== 2) throw new Error('expected a host and its rack, and nothing else');
    return [parseHost(words[0]!), parseRack(words[1]!)];
  });
  const latest = new Map(lines.map((line) => [`${line[0].name} ${line[0].port}`, line]));
  const overruled = lines.find(
    ([{ name, port }, rack]) => latest.get(`${name} ${port}`)![1] !== rack,
  );
  if (overruled)
    logger.warn(`${file.path} has two racks for ${overruled[0].name}. The last counts`);
  const kept = [...latest.values()];
  return [...kept.filter(([{ name }]) => isIP(name)), ...kept.filter(([{ name }]) => !isIP(name))];
}

export function tableFinder(table: HostMap<string>): RackFinder {
  return (machines) =>
    Promise.resolve(machines.map((machine) => table.find(machine)[0] ?? DEFAULT_RACK));
}

/** The script gets IP addresses as its arguments, and prints a rack for each. One runs at a time. */
export function scriptFinder(script: string, mostArguments: number): RackFinder {
  const known = new LRUCache<string, string>({
    maxSize: MAX_REMEMBERED_MACHINES,
    sizeCalculation: () => 1,
  });
  let latest: Promise<unknown> = Promise.resolve();

  async function find(machines: readonly Machine[]): Promise<string[]> {
    const racks = new Map(machines.map(({ ipAddress }) => [ipAddress, known.get(ipAddress)]));
    const wanted = [...racks.keys()].filter((address) => racks.get(address) === undefined);
    while (wanted.length > 0) {
      const addresses = wanted.splice(0, mostArguments);
      for (const [index, rack] of (await runScript(script, addresses)).entries()) {
        racks.set(addresses[index]!, rack);
        known.set(addresses[index]!, rack);
      }
    }
    return machines.map(({ ipAddress }) => racks.get(ipAddress)!);
  }

  return (machines) => {
    const found = latest.then(() => find(machines));
    latest = found.catch(() => undefined);
    return found;
  };
}

async function runScript(script: string, addresses: readonly string[]): Promise<string[]> {
  try {
    const running = promisify(execFile)(script, addresses, {
      timeout: SCRIPT_TIMEOUT_MS,
      killSignal: 'SIGKILL',
    });
    running.child.stdin?.end();
    const words = (await running).stdout.split(/\s+/).filter(Boolean);
    if (words.length === addresses.length) return words.map(parseRack);
    throw new Error(`it printed ${words.length} racks for ${addresses.length} addresses`);
  } catch (cause) {
    throw new Error(`The topology script ${script} has failed: ${describeError(cause)}`, { cause });
  }
}
