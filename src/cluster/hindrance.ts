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
