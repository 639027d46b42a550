/** Runs one command line of `banyan fs`. */
import { abortable } from '../../client/abort.js';
import { FileSystemError } from '../../client/index.js';
import { describeError, errorCode } from '../../logging/errors.js';
import { asOneLine } from '../../logging/logger.js';
import { parseArguments, type FileCommand } from './command.js';
import { UsageError } from './problems.js';
import { chgrp, chmod, chown, setrep } from './commands/attributes.js';
import { cp, get, getmerge, put } from './commands/copying.js';
import { find } from './commands/find.js';
import { ls } from './commands/ls.js';
import { cat, checksum, head, tail } from './commands/reading.js';
import { appendToFile, concat, truncate } from './commands/reshaping.js';
import { stat, test } from './commands/status.js';
import { touch, touchz } from './commands/touch.js';
import { mkdir, mv, rm, rmdir } from './commands/tree.js';
import { count, df, du } from './commands/usage.js';
import { OutputError, Shell, type Surroundings } from './shell.js';

export const FILE_COMMANDS: readonly FileCommand[] = [
  ...[appendToFile, cat, checksum, chgrp, chmod, chown, concat, count, cp, df, du, find, get],
  ...[getmerge, head, ls, mkdir, mv, put, rm, rmdir, setrep, stat, tail, test, touch, touchz],
  truncate,
];

const EXIT = { success: 0, failure: 1, interrupted: 130, brokenPipe: 141, usage: 255 };

/** Takes `-ls` as well as `ls`. */
function commandNamed(word: string): FileCommand | undefined {
  const wanted = word.replace(/^-/, '');
  return FILE_COMMANDS.find(({ name, alias }) => wanted === name || wanted === alias);
}

function usageOf({ name, usage }: FileCommand): string {
  return `Usage: banyan fs ${name} ${usage}`;
}

/** Gives the exit code. */
export async function runFileCommand(
  [word = '', ...words]: readonly string[],
  surroundings: Surroundings,
): Promise<number> {
  const name = word.replace(/^-/, '');
  const command = commandNamed(word);
  const tell = (line: string) => surroundings.stderr.write(`${asOneLine(line)}\n`);
  if (!command) {
    tell(
      `${word === '' ? 'A command is needed' : `${word}: Unknown command`}. See banyan fs --help.`,
    );
    return EXIT.usage;
  }
  try {
    return (await execute(command, name, words, surroundings)) ? EXIT.success : EXIT.failure;
  } catch (error) {
    if (error instanceof OutputError && errorCode(error.cause) === 'EPIPE') return EXIT.brokenPipe;
    if (surroundings.signal.aborted) {
      tell(`${name}: Interrupted`);
      return EXIT.interrupted;
    }
    tell(`${name}: ${error instanceof FileSystemError ? error.reason : describeError(error)}`);
    if (!(error instanceof UsageError)) return EXIT.failure;
    tell(usageOf(command));
    return EXIT.usage;
  }
}

async function execute(
  command: FileCommand,
  name: string,
  words: readonly string[],
  surroundings: Surroundings,
): Promise<boolean> {
  const args = parseArguments(command, words);
  const shell = new Shell(name, await surroundings.connect(), surroundings);
  try {
    await abortable(command.run(shell, args), surroundings.signal);
    return !shell.hasFailed;
  } finally {
    await Promise.allSettled(shell.unfinished);
    await shell.fs.close();
    surroundings.progress.clear();
  }
}
