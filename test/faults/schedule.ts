/** Draws what goes wrong in a run, and when, from its seed alone. */
import type { Random } from '../support/random.js';
import { NAMENODES, type LinkName } from './cluster.js';
import type { Namespace } from './namespace.js';
import { BLOCK_MANAGERS, PROXIES } from './on-roles.js';
import { LINK_FAULTS, type LinkFault } from './relay.js';
import { LEASE_MS, type Kind } from './shapes.js';

/** Faults begin within this time. */
const SPAN_MS = 3000;
const OTHER_FAULTS = 4;
export const MOVES = 4;

export type Action =
  | { readonly action: 'kill' | 'terminate' | 'pause' | 'expire' }
  | { readonly action: LinkFault; readonly links: readonly LinkName[] }
  | { readonly action: 'move'; readonly to: string };

/** `target` is a process, or a mount. Times are in milliseconds. */
export type Fault = Action & {
  readonly target: string;
  readonly at: number;
  readonly lasts: number;
  /** Whether it goes on after that, until other NameNodes have changed the target's mounts. */
  readonly isLoss?: boolean;
};

const TARGETS = {
  roles: [NAMENODES, PROXIES, BLOCK_MANAGERS, ['zookeeper'], ['postgres']],
  start: [NAMENODES, NAMENODES, ['proxy1'], ['bm1'], ['postgres']],
};

function linksOf(kind: Kind, target: string): LinkName[] {
  if (kind === 'start') return target === 'postgres' ? ['database'] : [];
  if (PROXIES.includes(target)) return ['zookeeper', 'inbound'];
  return ['zookeeper', 'postgres'].includes(target) ? [] : ['database', 'zookeeper', 'inbound'];
}

function between(random: Random, least: number, most: number) {
  return Math.round(least + random.below(most - least));
}

const briefly = (random: Random) => between(random, 30, LEASE_MS / 2);
const pastTheLease = (random: Random) => between(random, 1.25 * LEASE_MS, 2 * LEASE_MS);
const anyLength = (random: Random) => between(random, 30, 2 * LEASE_MS);

function drawAction(random: Random, kind: Kind, target: string): Action {
  const links = linksOf(kind, target);
  if (links.length > 0 && random.chance(0.5)) {
    const chosen = random.chance(0.3) ? links : [random.pick(links)];
    return { action: random.pick(LINK_FAULTS), links: chosen };
  }
  const last = target === 'zookeeper' ? 'expire' : 'terminate';
  return { action: random.pick(['kill', 'pause', last] as const) };
}

/** Every run loses a NameNode for so long that another must take over. */
function drawLoss(random: Random, kind: Kind): Fault[] {
  const at = random.below(SPAN_MS / 2);
  const loss = { target: random.pick(NAMENODES), at, lasts: pastTheLease(random), isLoss: true };
  // A supervisor restarts a killed one at once, and has no link for one process alone.
  if (kind === 'start' || random.chance(0.3)) return [{ ...loss, action: 'pause' }];
  if (random.chance(0.3)) return [{ ...loss, action: 'kill' }];
  const links: LinkName[] = random.chance(0.5) ? ['database'] : linksOf(kind, loss.target);
  return [{ ...loss, action: random.pick(LINK_FAULTS), links }];
}

/** A NameNode dies with writes to its log under way. */
function drawDeathInMidWrite(random: Random, kind: Kind): Fault[] {
  const target = random.pick(NAMENODES);
  const at = random.below(SPAN_MS);
  const delay = between(random, 100, LEASE_MS / 2);
  const link = { target: kind === 'start' ? 'postgres' : target, links: ['database'] as const };
  const lasts = kind === 'start' ? briefly(random) : anyLength(random);
  return [
    { ...link, action: random.pick(LINK_FAULTS), at, lasts: delay + lasts },
    { target, action: 'kill', at: at + delay, lasts: anyLength(random) },
  ];
}

function drawAny(random: Random, kind: Kind): Fault[] {
  if (random.chance(0.15)) return drawDeathInMidWrite(random, kind);
  const target = random.pick(random.pick(TARGETS[kind]));
  const at = random.below(SPAN_MS);
  const lasts = random.pick([briefly, anyLength])(random);
  return [{ ...drawAction(random, kind, target), target, at, lasts }];
}

function drawMove(random: Random, { mounts }: Namespace): Fault {
  const { path, namenode } = random.pick([{ path: '/', namenode: undefined }, ...mounts]);
  const to = random.pick(NAMENODES.filter((other) => other !== namenode));
  return { action: 'move', to, target: path, at: random.below(SPAN_MS), lasts: 0 };
}

/** Nothing befalls a NameNode before its loss, since it might then have no mounts to lose. */
function clash(drawn: Fault, other: Fault) {
  const from = other.isLoss ? 0 : other.at;
  const overlap = drawn.at <= other.at + other.lasts && from <= drawn.at + drawn.lasts;
  return overlap && drawn.target === other.target;
}

export function drawSchedule(random: Random, kind: Kind, namespace: Namespace) {
  const faults = drawLoss(random, kind);
  for (let added = 0; added < OTHER_FAULTS;) {
    const drawn = drawAny(random, kind);
    if (drawn.some((fault) => faults.some((other) => clash(fault, other)))) continue;
    faults.push(...drawn);
    added++;
  }
  faults.push(...Array.from({ length: MOVES }, () => drawMove(random, namespace)));
  return faults.toSorted((left, right) => left.at - right.at);
}
