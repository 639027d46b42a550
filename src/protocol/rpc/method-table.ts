import { holdsBytes } from '../bytes.js';
import { exception } from '../exceptions.js';
import { MethodHeader } from '../messages/rpc.js';
import type { CallHandler, RpcService } from './call.js';

interface KnownHeader {
  readonly bytes: Buffer;
  readonly handler: CallHandler;
}

const MAX_KNOWN_HEADERS = 512;
const MAX_KNOWN_HEADER_BYTES = 256;
const MAX_QUOTED_NAME = 200;

/** Finds the handler for an encoded method header. Headers repeat, so each is decoded once. */
export class MethodTable {
  private readonly services: ReadonlyMap<string, RpcService>;
  private readonly knownByLength: (KnownHeader[] | undefined)[] = [];
  private knownCount = 0;

  constructor(services: readonly RpcService[]) {
    this.services = new Map(services.map((service) => [service.protocol, service]));
  }

  /** Throws if the header is malformed. An unknown method gets a handler that refuses it. */
  find(buffer: Buffer, start: number, end: number): CallHandler {
    for (const known of this.knownByLength[end - start] ?? []) {
      if (holdsBytes(buffer, start, end, known.bytes)) return known.handler;
    }
    const header = MethodHeader.decode(buffer, start, end);
    const service = this.services.get(header.declaringClassProtocolName);
    const handler = service?.handlers.get(header.methodName);
    if (!handler) {
      return refusal(header.declaringClassProtocolName, header.methodName, service !== undefined);
    }
    if (this.knownCount < MAX_KNOWN_HEADERS && end - start <= MAX_KNOWN_HEADER_BYTES) {
      const bytes = Buffer.from(buffer.subarray(start, end));
      (this.knownByLength[end - start] ??= []).push({ bytes, handler });
      this.knownCount++;
    }
    return handler;
  }
}

function refusal(protocol: string, method: string, knowsProtocol: boolean): CallHandler {
  const protocolName = protocol.slice(0, MAX_QUOTED_NAME);
  const methodName = method.slice(0, MAX_QUOTED_NAME);
  const error = knowsProtocol
    ? exception('NoSuchMethod', `Unknown method ${methodName} called on ${protocolName} protocol`)
    : exception('NoSuchProtocol', `Unknown protocol ${protocolName}, in a call of ${methodName}`);
  error.message += ': Banyan does not serve it';
  return (call) => call.fail(error);
}
