/** What a router serves with no NameNode beside it: every call, by passing it on. */
import { LRUCache } from 'lru-cache';
import type { Coordination } from '../cluster/coordination.js';
import { Forwarder, type Route } from '../cluster/forwarder.js';
import { BanyanProtocol } from '../protocol/banyan/banyan-protocol.js';
import { ByteReader } from '../protocol/bytes.js';
import { ADMIN_PROTOCOLS } from '../protocol/messages/admin-protocols.js';
import { ClientProtocol } from '../protocol/messages/client-protocol.js';
import { NamenodeProtocol } from '../protocol/messages/namenode-protocol.js';
import type { CallHandler, RpcCall, RpcService } from '../protocol/rpc/call.js';
import { decodeRequest, withSizeLimit } from '../protocol/rpc/service.js';
import type { Method } from '../protocol/schema.js';
import type { Settings } from '../settings/settings.js';

type AnyMethod = Method<unknown, unknown>;

/** What requests call the path that decides their owner. */
const PATH_FIELDS = ['src', 'path', 'filename', 'trg', 'link'];
const LENGTH_DELIMITED = 2;
const MAX_REMEMBERED_PATH_CHARACTERS = 4_000_000;

/** Undefined if there is none. A malformed request is left for a NameNode to refuse. */
function readString({ frame, bodyStart, bodyEnd }: RpcCall, field: number): string | undefined {
  try {
    for (const reader = new ByteReader(frame, bodyStart, bodyEnd); !reader.atEnd;) {
      const tag = reader.varint();
      if (tag === field * 8 + LENGTH_DELIMITED) return reader.string();
      reader.skipField(tag);
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return undefined;
}

function routingByPath(method: AnyMethod): (call: RpcCall) => Route {
  const field = PATH_FIELDS.map((name) => method.request.fields[name]).find(Boolean);
  return (call) => ({ path: field && readString(call, field.number) });
}

/** Some calls name only a block. It was most likely opened by a call that came this way. */
function routingByBlock(): Map<unknown, (call: RpcCall) => Route> {
  const { addBlock, append, updateBlockForPipeline, updatePipeline } = ClientProtocol.methods;
  const paths = new LRUCache<bigint, string>({
    maxSize: MAX_REMEMBERED_PATH_CHARACTERS,
    sizeCalculation: (path) => path.length + 100,
  });
  const remembering = (method: typeof addBlock | typeof append) => {
    const byPath = routingByPath(method);
    return (call: RpcCall): Route => {
      const { path } = byPath(call);
      const onReply = (reply: Buffer) => {
        const { block } = method.response.decode(reply);
        if (block) paths.set(block.b.blockId, path);
      };
      return { path, onReply };
    };
  };
  const byBlock = ({ blockId }: { blockId: bigint }): Route => ({ path: paths.get(blockId) });
  return new Map<unknown, (call: RpcCall) => Route>([
    // A call without a path may go to several NameNodes, and a late copy would undo a later call.
    [ClientProtocol.methods.setSafeMode, () => ({ path: '/' })],
    [addBlock, remembering(addBlock)],
    [append, remembering(append)],
    [updateBlockForPipeline, (call) => byBlock(decodeRequest(updateBlockForPipeline, call).block)],
    [updatePipeline, (call) => byBlock(decodeRequest(updatePipeline, call).oldBlock)],
  ]);
}

export interface ProxyOptions {
  readonly coordination: Coordination;
  readonly secret: string;
  readonly settings: Settings;
}

export function openProxy({ coordination, secret, settings }: ProxyOptions): {
  services: RpcService[];
  close: () => void;
} {
  const forwarder = new Forwarder({
    coordination,
    secret,
    mounts: () => coordination.view.mounts,
    timeoutMs: settings.callTimeoutMs,
    zone: settings.zone,
  });
  return { services: proxyServices(forwarder), close: () => forwarder.close() };
}

function proxyServices(forwarder: Forwarder): RpcService[] {
  const special = routingByBlock();
  const protocols = [ClientProtocol, NamenodeProtocol, BanyanProtocol, ...ADMIN_PROTOCOLS];
  return protocols.map(({ name, methods }) => {
    const handlers = Object.values<AnyMethod>(methods).map((method): [string, CallHandler] => {
      const routeOf = special.get(method) ?? routingByPath(method);
      return [method.name, (call) => forwarder.forward(call, method, routeOf(call))];
    });
    return withSizeLimit({ protocol: name, handlers: new Map(handlers) });
  });
}
