import { wordsOf } from '../bytes.js';
import { exception } from '../exceptions.js';
import { MethodHeader } from '../messages/rpc.js';
import type { CallHandler, RpcService } from './call.js';

interface KnownHeader {
  readonly words: DataView;
  readonly handler: CallHandler;
}

const MAX_KNOWN_HEADERS = 512;
const MAX_KNOWN_HEADER_BYTES = 256;
const MAX_QUOTED_NAME = 200;

/** Finds the handler for an encoded method header. Headers repeat, so each is decoded once. */
export class MethodTable {
  private readonly services = new Map<string, ReadonlyMap<string, CallHandler>>();
  private readonly knownByLength: (KnownHeader[] | undefined)[] = [];
  private knownCount = 0;
  /** The buffer of the last call, and the same as words. One buffer brings many calls. */
  private buffer: Buffer = Buffer.alloc(0);
  private words = wordsOf(this.buffer);

  /** Where several services have a method of one protocol, the last serves it. */
  constructor(services: readonly RpcService[]) {
    for (const { protocol, handlers } of services) {
      this.services.set(protocol, new Map([...(this.services.get(protocol) ?? []), ...handlers]));
    }
  }

  /** Throws if the header is malformed. An unknown method gets a handler that refuses it. */
  find(buffer: Buffer, start: number, end: number): CallHandler {
    if (buffer !== this.buffer) {
      this.buffer = buffer;
      this.words = wordsOf(buffer);
    }
    for (const known of this.knownByLength[end - start] ?? []) {
      if (isAt(this.words, start, end - start, known.words)) return known.handler;
    }
    const header = MethodHeader.decode(buffer, start, end);
    const { declaringClassProtocolName: protocol, methodName } = header;
    const handler = this.services.get(protocol)?.get(methodName);
    if (!handler) return refusal(protocol, methodName, this.services.has(protocol));
    if (this.knownCount < MAX_KNOWN_HEADERS && end - start <= MAX_KNOWN_HEADER_BYTES) {
      const words = wordsOf(Buffer.from(buffer.subarray(start, end)));
      (this.knownByLength[end - start] ??= []).push({ words, handler });
      this.knownCount++;
    }
    return handler;
  }
}

/** Compares by words, the last of which may overlap the one before. Headers have at least four bytes. */
function isAt(words: DataView, start: number, length: number, known: DataView): boolean {
  for (let at = 0; at < length - 4; at += 4) {
    if (words.getInt32(start + at, true) !== known.getInt32(at, true)) return false;
  }
  return words.getInt32(start + length - 4, true) === known.getInt32(length - 4, true);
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
