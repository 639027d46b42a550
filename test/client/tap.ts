/** A relay in front of a real NameNode, which records calls and can lose or alter replies. */
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { parseHdfsUrl } from '../../src/client/connect-options.js';
import { listen } from '../../src/protocol/address.js';
import { ByteReader } from '../../src/protocol/bytes.js';
import { HadoopException } from '../../src/protocol/exceptions.js';
import { ClientProtocol } from '../../src/protocol/messages/client-protocol.js';
import {
  MethodHeader,
  RpcRequestHeader,
  RpcResponseHeader,
} from '../../src/protocol/messages/rpc.js';
import {
  FrameReader,
  MAX_RESPONSE_BYTES,
  PREAMBLE_LENGTH,
} from '../../src/protocol/rpc/framing.js';

function onFrames(socket, skipped: number, react: (reader: ByteReader) => void) {
  const frames = new FrameReader(MAX_RESPONSE_BYTES);
  socket.on('data', (chunk) => {
    frames.push(chunk);
    if (skipped > 0 && frames.take(skipped)) skipped = 0;
    while (skipped === 0 && frames.next())
      react(new ByteReader(frames.buffer, frames.start, frames.end));
  });
}

function frameOf(...parts: Buffer[]) {
  const frame = Buffer.concat([Buffer.alloc(4), ...parts]);
  frame.writeUInt32BE(frame.length - 4);
  return frame;
}

/**
 * `onReply(call, response)` sees each successful ClientProtocol reply, and may change or delay it. It returns
 * `'cut'` to break the connection in its place, `'hold'` to keep it back, or an exception to send.
 * `onRequest(method, request)` returns true if it has changed the request.
 */
export async function startTap(url: string, onReply?, onRequest?) {
  const calls = [];
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ ...parseHdfsUrl(url), noDelay: true });
    const pending = new Map();
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket
        .on('error', () => {})
        .on('close', () => [client, upstream].forEach((end) => end.destroy()));
    }
    client.once('data', (chunk) => upstream.write(chunk.subarray(0, PREAMBLE_LENGTH)));
    onFrames(client, PREAMBLE_LENGTH, (reader) => {
      const original = reader.buffer.subarray(reader.position, reader.end);
      const { callId, clientId, retryCount } = RpcRequestHeader.decode(reader.bytes());
      if (callId < 0) return void upstream.write(frameOf(original));
      const method = MethodHeader.decode(reader.bytes()).methodName;
      const headers = original.subarray(0, reader.position - reader.end);
      const type = ClientProtocol.methods[method]?.request;
      const request = type?.decode(reader.bytes());
      const isChanged = onRequest?.(method, request);
      upstream.write(
        isChanged ? frameOf(headers, type.encodeDelimited(request)) : frameOf(original),
      );
      calls.push({ method, request, id: `${clientId.toString('hex')}/${callId}`, retryCount });
      pending.set(callId, calls.at(-1));
    });
    onFrames(upstream, 0, async (reader) => {
      const original = reader.buffer.subarray(reader.position, reader.end);
      const header = RpcResponseHeader.decode(reader.bytes());
      const call = pending.get(header.callId);
      const type = header.status === 'SUCCESS' && ClientProtocol.methods[call.method]?.response;
      if (!type) return void client.write(frameOf(original));
      const response = type.decode(reader.bytes());
      const verdict = await onReply?.(call, response);
      if (verdict === 'cut') {
        client.destroy();
      } else if (verdict instanceof HadoopException) {
        const refusal = {
          status: 'ERROR',
          exceptionClassName: verdict.javaClass,
          errorMsg: verdict.message,
        };
        client.write(frameOf(RpcResponseHeader.encodeDelimited({ ...header, ...refusal })));
      } else if (verdict !== 'hold') {
        client.write(
          frameOf(RpcResponseHeader.encodeDelimited(header), type.encodeDelimited(response)),
        );
      }
    });
  });
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 });
  function close() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  onTestFinished(close);
  return {
    url: `hdfs://127.0.0.1:${port}`,
    calls,
    callsOf: (method: string) => calls.filter((call) => call.method === method),
    close,
  };
}
