import type { Random } from '../support/random.js';
import { NAMENODES } from './cluster.js';
import { mountIn } from './namespace.js';
import { isRead, type Input } from './operations.js';

const NAMES = ['x', 'y', 'z'];

const WEIGHTS = {
  mkdirs: 12,
  create: 14,
  delete: 8,
  rename: 7,
  rename2: 8,
  chown: 14,
  chmod: 4,
  stat: 12,
  list: 18,
  isClosed: 3,
};
const DECK = Object.entries(WEIGHTS).flatMap(([op, weight]) => Array(weight).fill(op));
const CHANGES = DECK.filter((op) => !isRead({ op }));

/** One client's choices. With a `home`, it mostly keeps to the first mounts of that NameNode. */
export class RandomCalls {
  private count = 0;

  constructor(
    private readonly random: Random,
    private readonly groups: readonly string[],
    private readonly name: string,
    private readonly home?: number,
  ) {}

  next() {
    return this.draw(this.random.pick(DECK), this.random.pick(this.groups));
  }

  changeIn(group: string) {
    return this.draw(this.random.pick(CHANGES), group);
  }

  private draw(op: Input['op'], group: string): Input {
    const { random } = this;
    const mount = this.mountOf(group);
    const path = this.pathIn(group, mount);
    this.count++;
    switch (op) {
      case 'create':
        return { op, path: this.below(mount), overwrite: random.chance(0.4) };
      case 'delete':
        return { op, path, recursive: random.chance(0.7) };
      case 'rename':
      case 'rename2': {
        const to = this.below(random.chance(0.6) ? mount : this.anyMountOf(group));
        return { op, path, to, overwrite: op === 'rename2' && random.chance(0.6) };
      }
      case 'chown':
        return { op, path, owner: `${this.name}-${this.count}`, recursive: random.chance(0.1) };
      case 'chmod':
        return { op, path, mode: random.below(0o1000) };
      case 'list':
        return { op, path: random.chance(0.7) ? mount : path };
      default:
        return { op, path };
    }
  }

  private anyMountOf(group: string) {
    return mountIn(group, this.random.below(NAMENODES.length));
  }

  private mountOf(group: string) {
    const staysHome = this.home !== undefined && this.random.chance(0.95);
    return staysHome ? mountIn(group, this.home) : this.anyMountOf(group);
  }

  /** Now and then it is the mount's root, or the directory above all three. */
  private pathIn(group: string, mount: string) {
    if (!this.random.chance(0.06)) return this.below(mount);
    return this.random.chance(0.25) ? group : mount;
  }

  private below(mount: string) {
    const child = `${mount}/${this.random.pick(NAMES)}`;
    return this.random.chance(0.25) ? `${child}/${this.random.pick(NAMES)}` : child;
  }
}
