import { DatabaseUnavailableError } from '../dbschema/database.js';
import { HadoopException } from '../protocol/exceptions.js';
import { PeerUnavailableError } from './peers.js';

/** Something that is in the way of a transaction for now. */
export class Hindrance extends Error {}

/** Whether a step has failed for a reason that may pass. */
export function mayPass(error: unknown): error is Error {
  return (
    error instanceof Hindrance ||
    error instanceof DatabaseUnavailableError ||
    error instanceof PeerUnavailableError ||
    (error instanceof HadoopException && error.is('Retriable'))
  );
}

/** Rejects with a `Hindrance` if `work` takes too long. */
export async function within<T>(ms: number, complaint: () => string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Hindrance(complaint())), ms).unref();
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
