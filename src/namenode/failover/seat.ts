import { randomBytes } from 'node:crypto';
import { readFile, rename, stat, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { errorCode } from '../../logging/errors.js';
import { Doorbell } from '../doorbell.js';

const FILE = 'seat';
const INTERVAL_MS = 1000;
const FORMAT = /^banyan-seat 1 ([\da-f]+) (\d+)\n$/;

/**
 * What a NameNode's locked directory tells its next start: that the process which had it is dead, and
 * how far the log had come at least. Losing it costs a wait and a check, so it is never synced.
 */
export class Seat {
  private constructor(
    private readonly path: string,
    private readonly token: string,
    /** A copy of the directory has another. */
    readonly name: string,
    public position: number,
  ) {}

  static async read(directory: string): Promise<Seat> {
    const path = join(directory, FILE);
    const text = await readFile(path, 'utf8').catch((error: unknown) => {
      if (errorCode(error) === 'ENOENT') return '';
      throw error;
    });
    const [, token = randomBytes(16).toString('hex'), position = '0'] = FORMAT.exec(text) ?? [];
    const { dev, ino } = await stat(directory);
    return new Seat(path, token, `${hostname()} ${dev} ${ino} ${token}`, Number(position));
  }

  async note(position: number): Promise<void> {
    try {
      await writeFile(`${this.path}.new`, `banyan-seat 1 ${this.token} ${position}\n`);
      await rename(`${this.path}.new`, this.path);
      this.position = position;
    } catch {
      // A disk that is full or broken is no reason to stop, with the log elsewhere.
    }
  }

  /** Keeps note of how far the log has come, until the signal aborts. */
  async follow(log: { readonly durablePosition: number }, signal: AbortSignal): Promise<void> {
    const doorbell = new Doorbell(signal);
    while (!signal.aborted) {
      await doorbell.wait(INTERVAL_MS);
      if (log.durablePosition > this.position) await this.note(log.durablePosition);
    }
  }
}
