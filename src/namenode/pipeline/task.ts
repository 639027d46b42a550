import type { ResponseEncoder, RpcCall } from '../../protocol/rpc/call.js';
import type { Operation, User } from '../operations/context.js';
import type { CachedView } from './cached-view.js';
import type { EarlierReply } from './retry-cache.js';

/** How one kind of call is answered. */
export interface Answering<Result> {
  readonly encode: ResponseEncoder<Result>;
  /** Whether a retry must get the first reply, because running it again would give another. */
  readonly atMostOnce: boolean;
}

/** One call on its way through the pipeline. */
export class Task<Result = unknown> {
  user: User | undefined = undefined;
  /** Set once the database has been asked for an earlier reply. */
  earlier: EarlierReply | undefined = undefined;
  hasQueued = false;
  /** When it gives up waiting; zero until it first has to wait. */
  deadline = 0;
  /** What it is waiting for, for the error if it gives up. */
  obstacle = '';
  isOver = false;

  constructor(
    readonly call: RpcCall,
    readonly operation: Operation<Result>,
    readonly answering: Answering<Result>,
    readonly view: CachedView,
  ) {}
}
