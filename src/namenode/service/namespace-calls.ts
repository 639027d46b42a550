/** Binds calls on the namespace to operations. */
import { BanyanProtocol } from '../../protocol/banyan/banyan-protocol.js';
import { OwnerProtocol } from '../../protocol/banyan/owner-protocol.js';
import type { HadoopException } from '../../protocol/exceptions.js';
import { ClientProtocol } from '../../protocol/messages/client-protocol.js';
import type { ResponseEncoder, RpcCall, RpcService } from '../../protocol/rpc/call.js';
import { decodeRequest, encoderOf } from '../../protocol/rpc/service.js';
import type { Method } from '../../protocol/schema.js';
import type { DatanodeDirectory } from '../../placement/directory.js';
import { append } from '../operations/append.js';
import * as attributes from '../operations/attributes.js';
import * as care from '../operations/block-care.js';
import { concat } from '../operations/concat.js';
import { getContentSummary } from '../operations/content-summary.js';
import type { Context, Operation } from '../operations/context.js';
import { create } from '../operations/create.js';
import { deletePath } from '../operations/delete.js';
import * as leases from '../operations/leases.js';
import { getListing } from '../operations/listing.js';
import { getBlockLocations } from '../operations/locations.js';
import { mkdirs } from '../operations/mkdirs.js';
import * as pipelines from '../operations/pipelines.js';
import { rename, rename2 } from '../operations/rename.js';
import { setSafeMode } from '../operations/safe-mode.js';
import * as status from '../operations/status.js';
import * as policies from '../operations/storage-policy.js';
import { truncate } from '../operations/truncate.js';
import * as writing from '../operations/writing.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { encodeBoolean, encodeNothing, ReplyEncoders } from './direct-encoding.js';

const methods = { ...ClientProtocol.methods, ...BanyanProtocol.methods };

const AT_MOST_ONCE = new Set<unknown>([
  methods.create,
  methods.append,
  methods.concat,
  methods.rename,
  methods.rename2,
  methods.delete,
  methods.setTreeAttributes,
]);

function binderFor(pipeline: Pipeline) {
  const services: RpcService[] = [];

  /** For an operation that keeps state from one run to the next. */
  function job<Request, Result>(
    method: Method<Request, unknown>,
    begin: (request: Request) => Operation<Result>,
    encoder: ResponseEncoder<NoInfer<Result>>,
  ): void {
    const procedure = { method, begin, encode: encoder, atMostOnce: AT_MOST_ONCE.has(method) };
    const handler = (call: RpcCall) =>
      pipeline.submit(call, procedure, decodeRequest(method, call));
    services.push({ protocol: method.protocol, handlers: new Map([[method.name, handler]]) });
  }

  function step<Request, Result>(
    method: Method<Request, unknown>,
    operate: (context: Context, request: NoInfer<Request>) => Result | HadoopException,
    encoder: ResponseEncoder<NoInfer<Result>>,
  ): void {
    job<Request, Result>(method, (request) => (context) => operate(context, request), encoder);
  }

  return { services, job, step };
}

export function namespaceCalls(pipeline: Pipeline, datanodes: DatanodeDirectory): RpcService[] {
  const { services, job, step } = binderFor(pipeline);
  const encode = new ReplyEncoders(datanodes);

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

  step(methods.setPermission, attributes.setPermission, encodeNothing);
  step(methods.setOwner, attributes.setOwner, encodeNothing);
  step(methods.setTimes, attributes.setTimes, encodeNothing);
  step(methods.setReplication, attributes.setReplication, encodeBoolean);
  step(methods.setTreeAttributes, attributes.setTreeAttributes, encodeNothing);
  step(methods.setStoragePolicy, policies.setStoragePolicy, encodeNothing);
  step(methods.unsetStoragePolicy, policies.unsetStoragePolicy, encodeNothing);
  step(
    methods.getStoragePolicy,
    policies.getStoragePolicy,
    encoderOf(methods.getStoragePolicy.response),
  );

  step(methods.create, create, encode.inode);
  step(methods.append, append, encode.reopened);
  step(methods.addBlock, writing.addBlock, encode.pipeline);
  step(methods.abandonBlock, writing.abandonBlock, encodeNothing);
  step(methods.updateBlockForPipeline, pipelines.updateBlockForPipeline, encode.pipeline);
  step(methods.getAdditionalDatanode, pipelines.getAdditionalDatanode, encode.pipeline);
  step(methods.updatePipeline, pipelines.updatePipeline, encodeNothing);
  step(methods.fsync, writing.fsync, encodeNothing);
  step(methods.complete, writing.complete, encodeBoolean);
  step(methods.recoverLease, leases.recoverLease, encodeBoolean);
  step(methods.truncate, truncate, encodeBoolean);
  job(methods.concat, concat, encodeNothing);

  step(methods.setSafeMode, setSafeMode, encodeBoolean);
  return services;
}

/** These are for the cluster's own processes alone. */
export function ownerCalls(pipeline: Pipeline): RpcService[] {
  const { services, step } = binderFor(pipeline);
  const { relocate, beginRecovery, finishRecovery, expireLease } = OwnerProtocol.methods;
  step(relocate, care.relocate, encodeBoolean);
  step(beginRecovery, care.beginRecovery, encoderOf(beginRecovery.response));
  step(finishRecovery, care.finishRecovery, encodeNothing);
  step(expireLease, leases.expireLease, encodeNothing);
  return services;
}
