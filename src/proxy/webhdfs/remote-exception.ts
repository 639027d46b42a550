/** Failures as WebHDFS reports them: a Java exception in JSON, with a status that follows its class. */
import { exceptionName, Failure, reasonOf } from '../../client/failures.js';
import { exception, HadoopException } from '../../protocol/exceptions.js';
import { json, type Answer } from './answers.js';

const STATUSES = new Map([
  ['FileNotFoundException', 404],
  ['HadoopIllegalArgumentException', 400],
  ['IllegalArgumentException', 400],
  ['InvalidPathException', 400],
  ['UnsupportedOperationException', 400],
  ['RpcServerException', 500],
  ['RuntimeException', 500],
]);
/** The other exceptions are kinds of `IOException`. */
const IO_STATUS = 403;

/** Whether it is a refusal or a failure of the cluster, and not a fault in this code. */
export function isExpected(error: unknown): boolean {
  return error instanceof HadoopException || error instanceof Failure;
}

export function remoteException(error: unknown): Answer {
  const cause = asException(error);
  const name = exceptionName(cause) ?? '';
  const details = { exception: name, javaClassName: cause.javaClass, message: reasonOf(cause) };
  return json({ RemoteException: details }, STATUSES.get(name) ?? IO_STATUS);
}

function asException(error: unknown): HadoopException {
  if (error instanceof HadoopException) return error;
  if (!(error instanceof Failure)) {
    return new HadoopException('java.lang.RuntimeException', reasonOf(error));
  }
  // The SDK rewords some of the NameNode's refusals, but clients here match on HDFS's words.
  const isReworded = error.code !== 'EIO' && error.code !== 'ETIMEDOUT';
  if (isReworded && error.cause instanceof HadoopException) return error.cause;
  return exception(error.code === 'EINVAL' ? 'HadoopIllegalArgument' : 'IO', error.message);
}
