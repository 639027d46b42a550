/** Changes of a file's content for which the SDK moves no data. */
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { Caller } from '../calls/caller.js';
import type { Session } from '../session.js';
import { awaitClosing, refusalToReopen } from './closing.js';

const { methods } = ClientProtocol;

export function truncate(
  session: Session,
  caller: Caller,
  src: string,
  newLength: number,
): Promise<void> {
  return closeBy(session, caller, src, (clientName) =>
    caller.call(methods.truncate, { src, newLength, clientName }),
  );
}

export function recoverLease(session: Session, caller: Caller, src: string): Promise<void> {
  return closeBy(session, caller, src, (clientName) =>
    caller.call(methods.recoverLease, { src, clientName }),
  );
}

export async function concat(caller: Caller, trg: string, srcs: string[]): Promise<void> {
  if (srcs.length > 0) await caller.call(methods.concat, { trg, srcs });
}

/** `begin` is called once, since on HDFS a repeated call starts the DataNodes' work afresh. */
async function closeBy(
  session: Session,
  caller: Caller,
  src: string,
  begin: (clientName: string) => Promise<{ result: boolean }>,
): Promise<void> {
  const lease = session.leases.take();
  let isClosed = false;
  try {
    const { result } = await begin(lease.holder).catch(async (error: unknown) => {
      throw await refusalToReopen(caller, src, error);
    });
    const hasClosed = () => caller.call(methods.isFileClosed, { src });
    if (!result) await awaitClosing(session, caller, hasClosed, 'agreed on the length of');
    isClosed = true;
  } finally {
    lease.release(isClosed);
  }
}
