import { ByteWriter } from '../../protocol/bytes.js';
import { exception, HadoopException } from '../../protocol/exceptions.js';
import type { RpcCall } from '../../protocol/rpc/call.js';
import type { Settings } from '../../settings/settings.js';
import type { Change } from '../changes.js';
import type { DatanodeDirectory } from '../datanodes/directory.js';
import type { LeaseClock } from '../lease-clock.js';
import type { EditLog } from '../log/edit-log.js';
import type { SavedReply } from '../log/entry-codec.js';
import type { LogStore } from '../log/log-store.js';
import type { Operation, User } from '../operations/context.js';
import { Edit } from '../operations/edit.js';
import type { Admission } from './admission.js';
import { CachedView, SUSPENDED, type Sources } from './cached-view.js';
import type { RetryCache } from './retry-cache.js';
import { Task, type Answering } from './task.js';
import type { Users } from './users.js';
import { WaitingRoom } from './waiting-room.js';

export interface PipelineParts extends Sources {
  readonly log: EditLog;
  readonly store: LogStore;
  readonly admission: Admission;
  readonly retryCache: RetryCache;
  readonly users: Users;
  readonly datanodes: DatanodeDirectory;
  readonly leases: LeaseClock;
  readonly settings: Settings;
  /** Stops the NameNode, when its memory can no longer be trusted. */
  halt(error: unknown): void;
}

function encodeVerbatim(out: ByteWriter, reply: Buffer): void {
  out.raw(reply);
}

/**
 * The one way through the NameNode. For every call it looks for an earlier reply, runs the
 * operation until it has all its rows, logs and applies its changes in one step, and answers only
 * when everything that the answer rests on is durable.
 */
export class Pipeline {
  private readonly waitingRoom: WaitingRoom;
  private readonly encodedReply = new ByteWriter();
  private refusal: HadoopException | undefined;

  constructor(private readonly parts: PipelineParts) {
    this.waitingRoom = new WaitingRoom({
      admission: parts.admission,
      timeoutMs: parts.settings.callTimeoutMs,
      flushTrouble: () => parts.flusher.trouble,
      run: (task) => this.run(task),
      fail: (task, error) => {
        this.end(task);
        task.call.fail(error);
      },
    });
  }

  get waitingCalls(): number {
    return this.waitingRoom.size;
  }

  submit<Result>(call: RpcCall, operation: Operation<Result>, answering: Answering<Result>): void {
    if (this.refusal) throw this.refusal;
    this.run(new Task(call, operation, answering, new CachedView(this.parts)) as Task);
  }

  notifyRoom(): void {
    this.waitingRoom.notifyRoom();
  }

  /** Refuses waiting and future calls. */
  close(reason: string): void {
    this.refusal ??= exception('Retriable', reason);
    this.waitingRoom.close(this.refusal);
  }

  private run(task: Task): void {
    const { call, view } = task;
    const { settings, datanodes, leases } = this.parts;
    const now = Date.now();
    const edit = new Edit(now);
    let result: unknown;
    try {
      if (isDeduplicated(task) && this.replay(task, now)) return;
      const user = this.userOf(task);
      const { address } = call.caller;
      result = task.operation({ view, edit, user, address, now, settings, datanodes, leases });
    } catch (error) {
      if (error === SUSPENDED) void this.waitingRoom.awaitRows(task);
      else this.answer(task, view.seenPosition, () => call.fail(error));
      return;
    }
    if (edit.changes.length === 0) this.deliver(task, view.seenPosition, result);
    else this.commit(task, edit, result, now);
  }

  private commit(task: Task, edit: Edit, result: unknown, now: number): void {
    const { admission, store } = this.parts;
    const { obstacle } = store;
    const mayChange =
      obstacle === undefined && admission.hasRoom && !this.waitingRoom.hasOthersAhead(task);
    if (edit.isIncidental) {
      if (mayChange) this.record(task, edit.changes, result, now);
      this.deliver(task, task.view.seenPosition, result);
    } else if (mayChange) {
      this.deliver(task, this.record(task, edit.changes, result, now), result);
    } else if (obstacle === undefined) {
      this.waitingRoom.awaitRoom(task);
    } else {
      this.deliver(task, 0, exception('IO', `Nothing was changed. ${obstacle}`));
    }
  }

  /** Logs and applies changes, and returns their position. */
  private record(task: Task, changes: readonly Change[], result: unknown, now: number): number {
    const { log, cache, retryCache, writers } = this.parts;
    try {
      const saved = this.replyToSave(task, result);
      const position = log.append(changes, saved);
      cache.apply(changes, position);
      if (saved) retryCache.save(saved, position, now);
      for (const change of changes) {
        if (change.kind !== 'block') continue;
        if (change.row.committed) writers.delete(change.row.id);
        else writers.set(change.row.id, change.row.fileId);
      }
      return position;
    } catch (error) {
      this.parts.halt(error);
      return log.lastPosition;
    }
  }

  private replyToSave(task: Task, result: unknown): SavedReply | undefined {
    if (!isDeduplicated(task) || result instanceof HadoopException) return undefined;
    const reply = this.encodedReply;
    reply.length = 0;
    task.answering.encode(reply, result);
    return { clientId: task.call.clientId, callId: task.call.callId, reply };
  }

  /** Answers a call that has been answered before. It is asked on every run: duplicates can race. */
  private replay(task: Task, now: number): boolean {
    const { retryCache, flusher, loader } = this.parts;
    const { call } = task;
    const found = task.earlier?.found ?? retryCache.find(call, now);
    if (found) {
      this.answer(task, found.position, () => call.reply(encodeVerbatim, found.reply));
      return true;
    }
    if (task.earlier || !retryCache.mayBeStored(call, now)) return false;
    const earlier = (task.earlier = retryCache.watch(call));
    const through = retryCache.forgottenThrough;
    return task.view.suspend(async () => {
      await flusher.flushThrough(through);
      const reply = await loader.savedReply(call.clientId.hex, call.callId);
      if (reply) earlier.found ??= { reply, position: 0 };
    });
  }

  private userOf(task: Task): User {
    const { users } = this.parts;
    const name = task.call.caller.user;
    task.user ??= users.get(name);
    return task.user ?? task.view.suspend(async () => (task.user = await users.load(name)));
  }

  private deliver(task: Task, position: number, result: unknown): void {
    this.answer(task, position, () => {
      if (result instanceof HadoopException) task.call.fail(result);
      else task.call.reply(task.answering.encode, result);
    });
  }

  private answer(task: Task, position: number, send: () => void): void {
    this.end(task);
    this.parts.log.whenDurable(position, send);
  }

  private end(task: Task): void {
    task.isOver = true;
    if (task.earlier) this.parts.retryCache.unwatch(task.earlier);
    task.view.forget();
  }
}

function isDeduplicated(task: Task): boolean {
  return task.answering.atMostOnce && task.call.clientId.hex !== '';
}
