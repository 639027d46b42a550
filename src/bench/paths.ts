const DIRECTORY_DIGITS = 3;
const DIRECTORY_FAN_OUT = 10 ** DIRECTORY_DIGITS;
const DIRECTORY_NAME = `/d${'0'.repeat(DIRECTORY_DIGITS)}`;
const ZERO = 0x30;

export interface TreeShape {
  readonly files: number;
  readonly filesPerDirectory: number;
  /** The bytes in each file's name. */
  readonly nameLength: number;
}

/** A name is one letter and then the file's number. */
export function shortestNameLength(files: number): number {
  return 1 + String(files - 1).length;
}

/**
 * Numbered paths, such as `ROOT/d012/f0000000000000012345`. All have one length, so that a request
 * for one becomes a request for another by changing digits in place.
 */
export class NumberedPaths {
  /** The path of number 0. */
  readonly first: string;
  private readonly levels: number;

  constructor(
    root: string,
    letter: string,
    private readonly shape: TreeShape,
  ) {
    const lastDirectory = Math.floor((shape.files - 1) / shape.filesPerDirectory);
    this.levels = Math.ceil(String(lastDirectory).length / DIRECTORY_DIGITS);
    const name = letter.padEnd(shape.nameLength, '0');
    this.first = `${root}${DIRECTORY_NAME.repeat(this.levels)}/${name}`;
  }

  /** Turns the copy of `first` that ends at `end` into the path of `index`. */
  renumber(buffer: Buffer, end: number, index: number): void {
    writeDigits(buffer, end, index);
    let directory = Math.floor(index / this.shape.filesPerDirectory);
    let directoryEnd = end - this.shape.nameLength - 1;
    for (let level = 0; level < this.levels; level++) {
      writeDigits(buffer, directoryEnd, directory % DIRECTORY_FAN_OUT);
      directory = Math.floor(directory / DIRECTORY_FAN_OUT);
      directoryEnd -= DIRECTORY_NAME.length;
    }
  }

  at(index: number): string {
    const bytes = Buffer.from(this.first);
    this.renumber(bytes, bytes.length, index);
    return bytes.toString();
  }
}

function writeDigits(buffer: Buffer, end: number, value: number): void {
  for (let rest = value; rest > 0; rest = Math.floor(rest / 10)) buffer[--end] = ZERO + (rest % 10);
}
