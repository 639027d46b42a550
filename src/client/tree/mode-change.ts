/** The modes of `chmod`, in the form in which Banyan applies one to a whole tree. */
import { checkMode, invalid, PERMISSION_BITS } from '../arguments.js';

export interface ModeChange {
  readonly clearBits: number;
  readonly setBits: number;
  /** Gained by a directory, and by a file that anyone could execute before. */
  readonly setBitsIfExecutable: number;
}

const EXECUTE_BITS = 0o111;
/** The sticky bit goes with the others, as it does in a listing. */
const CLASS_BITS: Record<string, number> = { u: 0o700, g: 0o070, o: 0o1007, a: PERMISSION_BITS };
const RIGHT_BITS: Record<string, number> = { r: 0o444, w: 0o222, x: EXECUTE_BITS, t: 0o1000, X: 0 };

const OCTAL = /^\+?0?[01]?[0-7]{3}$/;
const CLAUSE = /^([ugoa]*)((?:[-+=][rwxXt]*)+)$/;
const NO_CHANGE: ModeChange = { clearBits: 0, setBits: 0, setBitsIfExecutable: 0 };

export function parseModeChange(mode: number | string): ModeChange {
  if (typeof mode !== 'string') {
    return { ...NO_CHANGE, clearBits: PERMISSION_BITS, setBits: checkMode(mode) };
  }
  if (OCTAL.test(mode.trim())) return parseModeChange(parseInt(mode, 8));
  let change = NO_CHANGE;
  for (const clause of mode.split(',')) {
    const [, classes, actions] = CLAUSE.exec(clause.trim()) ?? [];
    if (actions === undefined) throw invalid('the mode', 'like 750, 1777 or u+rwX,o-w', mode);
    const scope = classes ? bitsOf(classes, CLASS_BITS) : PERMISSION_BITS;
    for (const action of actions.split(/(?=[-+=])/)) change = followedBy(change, action, scope);
  }
  return change;
}

function bitsOf(letters: string, table: Record<string, number>): number {
  return Array.from(letters).reduce((bits, letter) => bits | table[letter]!, 0);
}

/** `action` is such as `+rw`, and concerns the bits of `scope`. */
function followedBy(change: ModeChange, action: string, scope: number): ModeChange {
  const bits = bitsOf(action.slice(1), RIGHT_BITS) & scope;
  const conditional = action.includes('X') ? EXECUTE_BITS & scope : 0;
  if (action.startsWith('-')) return without(change, bits | conditional);
  const base = action.startsWith('=') ? without(change, scope) : change;
  return {
    clearBits: base.clearBits,
    setBits: base.setBits | bits,
    setBitsIfExecutable: base.setBitsIfExecutable | conditional,
  };
}

function without(change: ModeChange, bits: number): ModeChange {
  return {
    clearBits: change.clearBits | bits,
    setBits: change.setBits & ~bits,
    setBitsIfExecutable: change.setBitsIfExecutable & ~bits,
  };
}

export function applyModeChange(change: ModeChange, mode: number, isDirectory: boolean): number {
  const isExecutable = isDirectory || (mode & EXECUTE_BITS) !== 0;
  const gained = change.setBits | (isExecutable ? change.setBitsIfExecutable : 0);
  return (mode & PERMISSION_BITS & ~change.clearBits) | gained;
}
