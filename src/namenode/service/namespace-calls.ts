/** Binds ClientProtocol's calls on the namespace to operations. */
import type { HadoopException } from '../../protocol/exceptions.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { CallHandler, ResponseEncoder } from '../../protocol/rpc/call.js';
import { decodeRequest, encoderOf } from '../../protocol/rpc/service.js';
import type { Method } from '../../protocol/schema.js';
import type { DatanodeDirectory } from '../datanodes/directory.js';
import { setOwner, setPermission, setReplication, setTimes } from '../operations/attributes.js';
import { getContentSummary } from '../operations/content-summary.js';
import type { Context, Operation } from '../operations/context.js';
import { create } from '../operations/create.js';
import { deletePath } from '../operations/delete.js';
import { getListing } from '../operations/listing.js';
import { getBlockLocations } from '../operations/locations.js';
import { mkdirs } from '../operations/mkdirs.js';
import { rename, rename2 } from '../operations/rename.js';
import { setSafeMode } from '../operations/safe-mode.js';
import * as status from '../operations/status.js';
import * as writing from '../operations/writing.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { encodeBoolean, encodeNothing, ReplyEncoders } from './direct-encoding.js';

const { methods } = ClientProtocol;

const AT_MOST_ONCE = new Set<unknown>([
  methods.create,
  methods.rename,
  methods.rename2,
  methods.delete,
]);

export function namespaceCalls(
  pipeline: Pipeline,
  datanodes: DatanodeDirectory,
): Map<string, CallHandler> {
  const handlers = new Map<string, CallHandler>();
  const encode = new ReplyEncoders(datanodes);

  /** For an operation that keeps state from one run to the next. */
  function job<Request, Result>(
    method: Method<Request, unknown>,
    begin: (request: Request) => Operation<Result>,
    encoder: ResponseEncoder<NoInfer<Result>>,
  ): void {
    const answering = { encode: encoder, atMostOnce: AT_MOST_ONCE.has(method) };
    handlers.set(method.name, (call) => {
      pipeline.submit(call, begin(decodeRequest(method, call)), answering);
    });
  }

  function step<Request, Result>(
    method: Method<Request, unknown>,
    operate: (context: Context, request: NoInfer<Request>) => Result | HadoopException,
    encoder: ResponseEncoder<NoInfer<Result>>,
  ): void {
    job<Request, Result>(method, (request) => (context) => operate(context, request), encoder);
  }

  step(methods.getFileInfo, status.getFileInfo, encode.inode);
  step(methods.getFileLinkInfo, status.getFileInfo, encode.inode);
  step(methods.getLocatedFileInfo, status.getLocatedFileInfo, encode.status);
  step(methods.isFileClosed, status.isFileClosed, encodeBoolean);
  step(
    methods.getPreferredBlockSize,
    status.getPreferredBlockSize,
    encoderOf(methods.getPreferredBlockSize.response),
  );
  step(methods.getBlockLocations, getBlockLocations, encode.locations);
  job(methods.getListing, getListing, encode.listing);
  job(methods.getContentSummary, getContentSummary, encoderOf(methods.getContentSummary.response));

  step(methods.mkdirs, mkdirs, encodeBoolean);
  step(methods.rename, rename, encodeBoolean);
  job(methods.rename2, rename2, encodeNothing);
  job(methods.delete, deletePath, encodeBoolean);

  step(methods.setPermission, setPermission, encodeNothing);
  step(methods.setOwner, setOwner, encodeNothing);
  step(methods.setTimes, setTimes, encodeNothing);
  step(methods.setReplication, setReplication, encodeBoolean);

  step(methods.create, create, encode.inode);
  step(methods.addBlock, writing.addBlock, encode.pipeline);
  step(methods.abandonBlock, writing.abandonBlock, encodeNothing);
  step(methods.updateBlockForPipeline, writing.updateBlockForPipeline, encode.pipeline);
  step(methods.fsync, writing.fsync, encodeNothing);
  step(methods.complete, writing.complete, encodeBoolean);

  step(methods.setSafeMode, setSafeMode, encodeBoolean);
  return handlers;
}
