/** Both steps of the operations that read a file. */
import { fileChecksum } from '../../../client/data/file-checksum.js';
import { readExtents } from '../../../client/data/file-reader.js';
import { locate } from '../../../client/data/locations.js';
import { beginTransfer } from '../../../client/data/transfer.js';
import { exception, HadoopException } from '../../../protocol/exceptions.js';
import { BYTES_TYPE, json, type Answer } from '../answers.js';
import type { Call, Handler } from '../call.js';
import { checkPath, holdersAt, isSecondStep, lengthOf, redirect } from './redirects.js';

/** HDFS sends the whole buffer that it has written a checksum into. */
const CHECKSUM_BUFFER_DIGITS = 64;

export const open: Handler = async (call) => {
  const { path, parameters } = call;
  const offset = parameters.number('offset', 0) ?? 0;
  const length = parameters.number('length', 0) ?? Infinity;
  checkPath(path);
  if (isSecondStep(call)) return readRange(call, offset, offset + length);

  const fileLength = await lengthOf(call);
  if (fileLength > 0 && offset >= fileLength) {
    throw exception(
      'IO',
      `Offset=${offset} out of the range [0, ${fileLength}); OPEN, path=${path}`,
    );
  }
  const holders = fileLength > 0 ? await holdersAt(call, offset) : undefined;
  // Hadoop's Java client seeks by putting another offset in place of this one.
  return redirect(
    call,
    [...parameters.only(['buffersize', 'length']), ['offset', String(offset)]],
    holders,
  );
};

async function readRange(
  { session, signal, path }: Call,
  start: number,
  end: number,
): Promise<Answer> {
  const transfer = beginTransfer(session, signal);
  const extents = await locate(transfer, path, start, end);
  const length = extents.reduce((sum, extent) => sum + extent.end - extent.start, 0);
  const isPastEnd =
    length === 0 && start > 0 && (await locate(transfer, path, start - 1, start)).length === 0;
  if (isPastEnd) throw new HadoopException('java.io.EOFException', 'Cannot seek after EOF');
  return {
    status: 200,
    headers: { 'Content-Type': BYTES_TYPE, 'Content-Length': length },
    body: readExtents(transfer, path, extents),
  };
}

export const getFileChecksum: Handler = async (call) => {
  const { session, signal, path } = call;
  checkPath(path);
  if (!isSecondStep(call)) {
    const length = await lengthOf(call);
    return redirect(call, [], length > 0 ? await holdersAt(call, length - 1) : undefined);
  }
  const { algorithm, value } = await fileChecksum(beginTransfer(session, signal), path);
  const bytes = value.padEnd(CHECKSUM_BUFFER_DIGITS, '0');
  return json({ FileChecksum: { algorithm, bytes, length: value.length / 2 } });
};
