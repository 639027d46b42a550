import { Queue } from './queue.js';

/** Users take turns at leaving it, and each one's items leave in the order in which they came. */
export class FairQueue<Item> {
  size = 0;
  /** In the order of their turns. None is empty. */
  private readonly byUser = new Map<string, Queue<Item>>();

  has(user: string): boolean {
    return this.size > 0 && this.byUser.has(user);
  }

  push(user: string, item: Item): void {
    let queue = this.byUser.get(user);
    if (!queue) this.byUser.set(user, (queue = new Queue()));
    queue.push(item);
    this.size++;
  }

  /** A user whose next item `mayLeave` turns down is passed over, and keeps its place. */
  shift(mayLeave?: (item: Item) => boolean): Item | undefined {
    for (const [user, queue] of this.byUser) {
      if (mayLeave?.(queue.peek()!) === false) continue;
      if (queue.size === 1) {
        this.byUser.delete(user);
      } else if (this.byUser.size > 1) {
        this.byUser.delete(user);
        this.byUser.set(user, queue);
      }
      this.size--;
      return queue.shift();
    }
    return undefined;
  }

  take(count = this.size): Item[] {
    return Array.from({ length: Math.min(count, this.size) }, () => this.shift()!);
  }

  /** Takes out the items that match, wherever they are. */
  extract(matches: (item: Item) => boolean): Item[] {
    const found: Item[] = [];
    for (const [user, queue] of this.byUser) {
      for (let left = queue.size; left > 0; left--) {
        const item = queue.shift()!;
        (matches(item) ? found : queue).push(item);
      }
      if (queue.size === 0) this.byUser.delete(user);
    }
    this.size -= found.length;
    return found;
  }
}
