import { posix } from 'node:path';
import { exception, type HadoopException } from '../../protocol/exceptions.js';
import type { Query } from './target.js';

export const LONG_MAX = 2n ** 63n - 1n;
const MAX_MODE = 0o1777;

/** Hadoop's Java client knows a parameter's refusal by how this begins. */
export function invalidParameter(name: string, problem: string): HadoopException {
  return exception('IllegalArgument', `Invalid value for webhdfs parameter "${name}": ${problem}`);
}

/** A request's parameters, by type. One that is empty counts as absent, and the first of a name counts. */
export class Parameters {
  constructor(private readonly query: Query) {}

  all(name: string): string[] {
    return this.query
      .filter(([key, value]) => key === name && value !== '')
      .map(([, value]) => value);
  }

  text(name: string): string | undefined {
    return this.all(name)[0];
  }

  /** Java clients write an absent number or choice as `null`. */
  private word(name: string): string | undefined {
    const text = this.text(name);
    return text === 'null' ? undefined : text;
  }

  missing(name: string): never {
    const operation = this.text('op')?.toUpperCase() ?? '';
    throw exception('IllegalArgument', `The operation ${operation} needs the parameter ${name}`);
  }

  required(name: string): string {
    return this.text(name) ?? this.missing(name);
  }

  boolean(name: string): boolean | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : pick(name, text, ['TRUE', 'FALSE']) === 'TRUE';
  }

  long(name: string, least: bigint, most = LONG_MAX): bigint | undefined {
    const text = this.word(name);
    if (text === undefined) return undefined;
    const value = /^[+-]?\d{1,32}$/.test(text) ? BigInt(text) : undefined;
    if (value !== undefined && value >= least && value <= most) return value;
    throw invalidParameter(name, `"${text}" is not a whole number from ${least} to ${most}`);
  }

  number(name: string, least: number, most?: number): number | undefined {
    const value = this.long(name, BigInt(least), most === undefined ? undefined : BigInt(most));
    return value === undefined ? undefined : Number(value);
  }

  mode(name: string): number | undefined {
    const text = this.word(name);
    if (text === undefined) return undefined;
    if (/^[0-7]+$/.test(text) && parseInt(text, 8) <= MAX_MODE) return parseInt(text, 8);
    throw invalidParameter(name, `"${text}" is not an octal mode from 0 to 1777`);
  }

  choice<const Choice extends string>(
    name: string,
    choices: readonly Choice[],
  ): Choice | undefined {
    const text = this.word(name);
    return text === undefined ? undefined : pick(name, text, choices);
  }

  /** From a list with commas. */
  choices<const Choice extends string>(name: string, choices: readonly Choice[]): Set<Choice> {
    const words = this.text(name)?.split(',') ?? [];
    return new Set(words.map((word) => pick(name, word.trim(), choices)));
  }

  /** Tidied, as Hadoop's `Path` would. */
  absolutePath(name: string): string {
    const text = this.required(name);
    if (!text.startsWith('/')) throw invalidParameter(name, `"${text}" is not an absolute path`);
    return posix.resolve(text);
  }

  /** Those of the names that are given, to be passed on. */
  only(names: readonly string[]): Query {
    return names.flatMap((name) => {
      const value = this.text(name);
      return value === undefined ? [] : [[name, value] as const];
    });
  }
}

function pick<Choice extends string>(
  name: string,
  text: string,
  choices: readonly Choice[],
): Choice {
  const found = choices.find((choice) => choice === text.toUpperCase());
  if (found !== undefined) return found;
  throw invalidParameter(name, `"${text}" is not one of ${choices.join(', ')}`);
}
