/** A real ZooKeeper, the one that Hadoop depends on. Start one per test file, and a chroot per test. */
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseEnsemble } from '../../src/cluster/zookeeper/ensemble.js';
import { connectToZooKeeper, type ZooKeeperOptions } from '../../src/cluster/zookeeper/link.js';
import { Child } from '../hadoop/child.js';
import { bareJavaProgram, DEFAULT_TIMEOUT_MS } from '../hadoop/java.js';

export const JVM_FLAGS = [
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-Xmx128m',
  // In KiB. It would otherwise write 64 MiB of log at every start.
  '-Dzookeeper.preAllocSize=1024',
];

const silent = { info() {}, warn() {}, error() {} };

export class TestZooKeeper {
  /** Gets what the server sends. It returns what the client gets instead, or 'cut'. */
  intercept: (reply: Buffer) => Buffer | 'cut' = (reply) => reply;
  /** It holds the port while the server is down, so that nothing else can take it. */
  private readonly relay = createServer({ noDelay: true }, (client) => this.pass(client));
  private readonly sockets = new Set<Socket>();
  private running: { jvm: Child; port: number; orders: number } | undefined;
  private isSilent = false;
  private chroots = 0;

  constructor(private readonly directory: string) {}

  /** A value for `--zookeeper`. It stays the same through restarts. */
  get hosts() {
    return `127.0.0.1:${(this.relay.address() as AddressInfo).port}`;
  }

  get pid() {
    return this.running?.jvm.process.pid;
  }

  /** Like `hosts`, with a chroot that nobody has used. */
  newChroot() {
    return `${this.hosts}/test-${++this.chroots}`;
  }

  /** A `Coordination` in this process, for `hosts` or a chroot. The caller closes it. */
  connect(hosts: string, options: Partial<ZooKeeperOptions> & { secret: string }) {
    return connectToZooKeeper({ ensemble: parseEnsemble(hosts), logger: silent, ...options });
  }

  async start() {
    if (!this.relay.listening) await once(this.relay.listen(0, '127.0.0.1'), 'listening');
    if (this.running) return;
    const jvm = new Child(
      await bareJavaProgram('RunZooKeeper', [this.directory], { jvmFlags: JVM_FLAGS }),
    );
    const [, port] = await jvm.waitForLog(/Serving on port (\d+)\./, DEFAULT_TIMEOUT_MS);
    this.running = { jvm, port: Number(port), orders: 0 };
  }

  /** Kills the server. Its data, sessions included, is there again after `start`. */
  async stop() {
    const jvm = this.running?.jvm;
    this.running = undefined;
    await jvm?.stop('SIGKILL');
    this.cutConnections();
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  /** Starts it again with no data at all. */
  async wipe() {
    await this.stop();
    await rm(this.directory, { recursive: true });
    await this.start();
  }

  /** Expires every session, or that of the member with this id. Returns how many there were. */
  async expireSessions(memberId?: string) {
    const { jvm } = this.running!;
    const done = new RegExp(`Order ${++this.running!.orders} expired (\\d+) sessions`);
    jvm.process.stdin.write(memberId === undefined ? '\n' : `"id":"${memberId}"\n`);
    return Number((await jvm.waitForLog(done, DEFAULT_TIMEOUT_MS))[1]);
  }

  /** Drops all traffic, and closes nothing. Only connections made after the returned call work. */
  partition() {
    this.isSilent = true;
    for (const socket of this.sockets) socket.removeAllListeners('data');
    return () => void (this.isSilent = false);
  }

  cutConnections() {
    for (const socket of this.sockets) socket.destroy();
  }

  async close() {
    await this.stop();
    this.relay.close();
    await rm(this.directory, { recursive: true, force: true });
  }

  private track(socket: Socket) {
    this.sockets.add(socket);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => this.sockets.delete(socket));
    return socket;
  }

  private pass(client: Socket) {
    this.track(client).resume();
    if (this.isSilent) return;
    if (!this.running) return void client.destroy();
    const server = this.track(
      connect({ host: '127.0.0.1', port: this.running.port, noDelay: true }),
    );
    client.on('data', (request) => server.write(request));
    client.on('close', () => server.end());
    server.on('data', (reply) => {
      const passed = this.intercept(reply);
      if (passed === 'cut') client.destroy();
      else client.write(passed);
    });
    server.on('close', () => {
      const isPartitioned = client.listenerCount('data') === 0;
      if (!isPartitioned) client.end();
    });
  }
}

export async function startZooKeeper() {
  const zooKeeper = new TestZooKeeper(await mkdtemp(join(tmpdir(), 'banyan-test-zookeeper-')));
  try {
    await zooKeeper.start();
  } catch (error) {
    await zooKeeper.close();
    throw error;
  }
  return zooKeeper;
}
