/** Parsers for flags. Commander puts the flag and its value in front of their messages. */
import { InvalidArgumentError, Option } from 'commander';
import { describeError } from '../logging/errors.js';
import { inRange, parseDuration, parseInteger } from '../settings/units.js';

const DAY_MS = 86_400_000;

export function flagParser<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      const reason = describeError(error);
      throw new InvalidArgumentError(`${reason.charAt(0).toUpperCase()}${reason.slice(1)}.`);
    }
  };
}

export function integerFlag(least: number, most?: number): (text: string) => number {
  return flagParser((text) => inRange(parseInteger(text), least, most));
}

export function timeOption(flags: string, description: string, leastMs: number): Option {
  const parse = (text: string) => {
    const milliseconds = parseDuration(text, 's');
    if (milliseconds >= leastMs && milliseconds <= DAY_MS) return milliseconds;
    throw new Error(`expected a time from ${leastMs}ms to 1d`);
  };
  return new Option(flags, description).argParser(flagParser(parse));
}

function parsePath(text: string): string {
  if (text === '') throw new Error('expected a path');
  return text;
}

export function dataDirectoryOption(description: string): Option {
  return new Option('--data-dir <dir>', description)
    .default('./banyan-data')
    .argParser(flagParser(parsePath));
}
