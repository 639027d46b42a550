import { describeError } from '../logging/errors.js';
import { ClientProtocol } from '../protocol/messages/client-protocol.js';
import { RpcClient, type RpcClientOptions } from '../protocol/rpc/client.js';

/** Connects afresh, as a server closes a connection that sits idle through a long phase. */
export async function withClient<T>(
  server: Omit<RpcClientOptions, 'protocol'>,
  ifFailed: string,
  use: (client: RpcClient) => Promise<T>,
): Promise<T> {
  let client: RpcClient | undefined;
  try {
    client = await RpcClient.connect({ ...server, protocol: ClientProtocol.name });
    return await use(client);
  } catch (cause) {
    const [firstLine] = describeError(cause).split('\n', 1);
    throw new Error(`${ifFailed}: ${firstLine ?? ''}`, { cause });
  } finally {
    client?.close();
  }
}
