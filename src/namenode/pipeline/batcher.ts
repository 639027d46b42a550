/** Gathers the keys that are asked for at about the same time into one fetch. */
export class Batcher<Key, Value> {
  private readonly queue: {
    readonly key: Key;
    readonly resolve: (value: Value) => void;
    readonly reject: (error: unknown) => void;
  }[] = [];
  private running = 0;
  private isScheduled = false;

  constructor(
    /** Returns one value per key, in order. */
    private readonly fetch: (keys: Key[]) => Promise<Value[]>,
    private readonly limits: {
      readonly concurrency: number;
      readonly weight: number;
      readonly weigh?: (key: Key) => number;
    },
  ) {}

  /** The fetch that answers this begins after this call, never before. */
  get(key: Key): Promise<Value> {
    return new Promise((resolve, reject) => {
      this.queue.push({ key, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.isScheduled || this.queue.length === 0) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      while (this.queue.length > 0 && this.running < this.limits.concurrency) void this.runBatch();
    });
  }

  private async runBatch(): Promise<void> {
    let count = 0;
    for (let weight = 0; count < this.queue.length && weight < this.limits.weight; count++) {
      weight += this.limits.weigh?.(this.queue[count]!.key) ?? 1;
    }
    const batch = this.queue.splice(0, count);
    this.running++;
    try {
      const values = await this.fetch(batch.map(({ key }) => key));
      batch.forEach(({ resolve }, index) => resolve(values[index]!));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    } finally {
      this.running--;
      this.schedule();
    }
  }
}
