/** The text of a file that an operator keeps by hand. */
import { readFile, stat } from 'node:fs/promises';
import { describeError } from '../../logging/errors.js';

export interface TextFile {
  readonly path: string;
  /** With no byte-order mark, and lines that end in `\n`. */
  readonly text: string;
}

const MAX_BYTES = 4 * 2 ** 20;
const MAX_QUOTED = 80;

export async function readText(path: string): Promise<string> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > MAX_BYTES) throw new Error(`it is over the limit of ${MAX_BYTES} bytes`);
    const bytes = await readFile(path);
    return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, '\n');
  } catch (cause) {
    throw new Error(`Cannot read ${path}: ${describeError(cause)}`, { cause });
  }
}

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : 'utf-8';
}

export function quoted(word: string): string {
  return JSON.stringify(word.slice(0, MAX_QUOTED));
}

export function faultAt({ path }: TextFile, line: number, problem: string): Error {
  return new Error(`${path}, line ${line}: ${problem}`);
}

/** Calls `read` with the words of each line that has any before a comment. Its errors get the line's number. */
export function readLines<T>(file: TextFile, read: (words: string[]) => T): T[] {
  return file.text.split('\n').flatMap((line, index) => {
    // Files that have been joined have byte-order marks inside, which count as white space.
    const words = line
      .split(/(?<!\S)#/, 1)[0]!
      .split(/\s+/)
      .filter(Boolean);
    try {
      return words.length === 0 ? [] : [read(words)];
    } catch (error) {
      throw faultAt(file, index + 1, describeError(error));
    }
  });
}
