import { finished } from 'node:stream/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { copyOut } from './copy-out.js';
import { classified, failureBehind } from './unavailable.js';

/** Something that runs statements: the pool, or one transaction. `bigint` columns read as numbers. */
export interface Sql {
  /** The statement is prepared once per connection, so its text must be a constant. */
  query<Row>(text: string, values?: readonly unknown[]): Promise<Row[]>;
}

export interface Transaction extends Sql {
  /** Runs several statements that have no parameters. */
  script(text: string): Promise<void>;
  /** Runs a `COPY … FROM STDIN` with `data` as its input. */
  copy(text: string, data: Uint8Array): Promise<void>;
  /** Runs a `COPY … TO STDOUT`. No other statement may be under way until its output has ended. */
  copyOut(text: string): AsyncIterable<Buffer>;
}

const statementNames = new Map<string, string>();

function statementName(text: string): string {
  let name = statementNames.get(text);
  if (name === undefined) {
    name = `banyan_${statementNames.size}`;
    statementNames.set(text, name);
  }
  return name;
}

/** One connection. It runs one statement at a time, and after a failure no more. */
export class Session implements Transaction {
  isSetUp = false;
  private last: Promise<unknown> = Promise.resolve();
  private warnedOf: Error | undefined;

  constructor(private readonly client: pg.PoolClient) {
    // A connection that breaks while in use also fails its next statement, which reports it.
    client.on('error', () => undefined);
    client.on('notice', (notice) => {
      this.warnedOf ??= failureBehind(notice);
    });
  }

  async query<Row>(text: string, values: readonly unknown[] = []): Promise<Row[]> {
    const statement = { name: statementName(text), text, values: [...values] };
    return (await this.inTurn(() => this.client.query(statement))).rows as Row[];
  }

  async script(text: string): Promise<void> {
    await this.inTurn(() => this.client.query(text));
  }

  async copy(text: string, data: Uint8Array): Promise<void> {
    await this.inTurn(() => finished(this.client.query(copyFrom(text)).end(data)));
  }

  copyOut(text: string): AsyncIterable<Buffer> {
    return copyOut(this.client, text);
  }

  release(): void {
    // The last result may be large.
    this.last = Promise.resolve();
    this.client.release();
  }

  /** Closing the connection rolls back, whatever state a failure has left it in. */
  discard(): void {
    this.client.release(true);
  }

  private inTurn<T>(run: () => Promise<T>): Promise<T> {
    const result = this.last.then(async () => {
      const value = await classified(run());
      if (this.warnedOf) throw this.warnedOf;
      return value;
    });
    this.last = result;
    return result;
  }
}
