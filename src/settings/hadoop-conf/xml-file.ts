/** An XML file as an operator's editor has saved it. */
import { readFile, stat } from 'node:fs/promises';
import { parseXml, XmlError, type XmlElement } from '@rgrove/parse-xml';
import { describeError, errorCode } from '../../logging/errors.js';

const MAX_BYTES = 4 * 2 ** 20;
const DECLARATION = /^\s*<\?xml\s[^>]*\?>/;

export class XmlFile {
  readonly root: XmlElement;
  /** How far lines have been counted. Places are mostly asked for in order. */
  private counted = { offset: 0, line: 1 };

  private constructor(
    readonly path: string,
    private readonly text: string,
  ) {
    try {
      this.root = parseXml(text, { includeOffsets: true }).root!;
    } catch (error) {
      const place = error instanceof XmlError ? `${path}, line ${error.line}` : path;
      // The rest of the message quotes the line, which may hold a password.
      const problem = describeError(error).replace(/ \(line \d+, column.*/s, '');
      throw new Error(`${place}: ${problem}`, { cause: error });
    }
  }

  /** Undefined if there is no such file. */
  static async read(path: string): Promise<XmlFile | undefined> {
    let text: string;
    try {
      const stats = await stat(path);
      if (!stats.isFile()) throw new Error('it is not a file');
      if (stats.size > MAX_BYTES) throw new Error(`it is over the limit of ${MAX_BYTES} bytes`);
      text = decode(await readFile(path));
    } catch (cause) {
      if (errorCode(cause) === 'ENOENT') return undefined;
      throw new Error(`Cannot read ${path}: ${describeError(cause)}`, { cause });
    }
    // The declaration has done its job, and the parser would refuse a blank line above it.
    const onlyBreaks = (declaration: string) => declaration.replace(/[^\n]/g, '');
    return new XmlFile(path, text.replace(/\r+\n|\r/g, '\n').replace(DECLARATION, onlyBreaks));
  }

  /** Such as `conf/core-site.xml, line 12`. */
  placeOf({ start }: XmlElement): string {
    let { offset, line } = start < this.counted.offset ? { offset: 0, line: 1 } : this.counted;
    for (; offset < start; offset++) if (this.text[offset] === '\n') line++;
    this.counted = { offset, line };
    return `${this.path}, line ${line}`;
  }
}

/** Editors change the encoding and leave the declaration, so the bytes are believed first. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || second === 0) return decodeAs('utf-16le', bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return decodeAs('utf-16be', bytes);
  try {
    return decodeAs('utf-8', bytes);
  } catch {
    const declaration = DECLARATION.exec(bytes.toString('latin1', 0, 1024))?.[0] ?? '';
    const declared = /encoding\s*=\s*["'](?!utf-?(?:8|16))([\w.:-]+)/i.exec(declaration)?.[1];
    return decodeAs(declared ?? 'latin1', bytes);
  }
}

function decodeAs(encoding: string, bytes: Buffer): string {
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}
