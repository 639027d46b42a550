/** What the benchmarks' programs have in common. */
import { cpus, tmpdir, totalmem } from 'node:os';
import { Option, type Command } from 'commander';
import { flagParser } from '../../src/cli/flags.js';
import { describeError } from '../../src/logging/errors.js';
import { formatSize, parseDuration } from '../../src/settings/units.js';

export const FIXED_LOAD = { connections: 4, inFlight: 16, filesPerDirectory: 1000, nameLength: 20 };

export function describeMachine(): string {
  const processors = `${cpus().length} × ${cpus()[0]?.model}`;
  return `${processors}, ${formatSize(totalmem())}, Node ${process.version}`;
}

/** Lets Ctrl-C end a run in good order. */
export function signalOfInterruption(): AbortSignal {
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort());
  return interruption.signal;
}

export function timeOption(flags: string, description: string, fallback: string): Option {
  const parse = (text: string) => parseDuration(text, 's');
  return new Option(flags, description)
    .argParser(flagParser(parse))
    .default(parse(fallback), fallback);
}

export function directoryOption(): Option {
  return new Option('--directory <dir>', 'where data is kept; use a real disk').default(tmpdir());
}

export async function runProgram(program: Command): Promise<void> {
  try {
    await program.parseAsync();
  } catch (error) {
    console.error(`error: ${describeError(error)}`);
    process.exitCode = 1;
  }
}
