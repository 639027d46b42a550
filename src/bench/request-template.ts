/** Requests, copied from bytes that were encoded once. */
import type { ByteWriter } from '../protocol/bytes.js';
import { encodeMethodHeader } from '../protocol/rpc/requests.js';
import type { Method } from '../protocol/schema.js';
import type { NumberedPaths } from './paths.js';

const VARINT = 0;

export class RequestTemplate {
  readonly methodName: string;
  private readonly methodHeader: Buffer;
  private readonly body: Buffer;
  private readonly holes: readonly { paths: NumberedPaths; end: number }[];
  private readonly fileIdTag: number | undefined;

  private constructor(
    method: Method<unknown, unknown>,
    request: unknown,
    paths: readonly NumberedPaths[],
  ) {
    this.methodName = method.name;
    this.methodHeader = encodeMethodHeader(method);
    this.body = method.request.encode(request);
    let end = 0;
    this.holes = paths.map((each) => {
      end = this.body.indexOf(each.first, end) + Buffer.byteLength(each.first);
      return { paths: each, end };
    });
    const { fileId } = method.request.fields;
    this.fileIdTag = fileId && (fileId.number << 3) | VARINT;
  }

  /** `request` holds the first path of each of `paths`, in that order, and no file id. */
  static of<Request>(
    method: Method<Request, unknown>,
    request: NoInfer<Request>,
    ...paths: NumberedPaths[]
  ): RequestTemplate {
    return new RequestTemplate(method, request, paths);
  }

  /** Writes the method header and the request for file `index`, with its id if there is a field. */
  write(out: ByteWriter, index: number, fileId: number): void {
    out.raw(this.methodHeader);
    const start = out.beginDelimited();
    out.raw(this.body);
    for (const { paths, end } of this.holes) paths.renumber(out.buffer, start + end, index);
    if (this.fileIdTag !== undefined) {
      out.varint(this.fileIdTag);
      out.varint(fileId);
    }
    out.endDelimited(start);
  }
}

/** The start of an `RpcRequestHeader`: a protobuf call, in one packet, with this id. */
const BEFORE_CALL_ID = Buffer.of(0x08, 0x02, 0x10, 0x00, 0x18);

/** Frames the calls of one client. */
export class CallFramer {
  private readonly afterCallId: Buffer;

  constructor(clientId: Buffer) {
    const firstAttempt = Buffer.of(0x28, 0x00);
    this.afterCallId = Buffer.concat([Buffer.of(0x22, clientId.length), clientId, firstAttempt]);
  }

  /** Starts a frame, whose length `end` fills in once a template has written the rest. */
  begin(out: ByteWriter, callId: number): number {
    out.int32BE(0);
    const frameStart = out.length;
    const headerStart = out.beginDelimited();
    out.raw(BEFORE_CALL_ID);
    out.zigzag(callId);
    out.raw(this.afterCallId);
    out.endDelimited(headerStart);
    return frameStart;
  }

  end(out: ByteWriter, frameStart: number): void {
    out.setInt32BE(frameStart - 4, out.length - frameStart);
  }
}
