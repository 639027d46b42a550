/** Several real ZooKeeper servers that elect a leader, on loopback ports. */
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { findFreeAddress, LOOPBACK } from '../../src/cli/processes/ports.js';
import { Child } from '../hadoop/child.js';
import { DEFAULT_TIMEOUT_MS, javaProgram } from '../hadoop/java.js';
import { JVM_FLAGS } from './zookeeper.js';

const MAIN_CLASS = 'org.apache.zookeeper.server.quorum.QuorumPeerMain';
const POLL_MS = 100;
const SETTINGS = [
  'tickTime=500',
  'initLimit=40',
  'syncLimit=20',
  'maxSessionTimeout=60000',
  'admin.enableServer=false',
  'forceSync=no',
];

class EnsembleServer {
  constructor(
    private readonly jvm: Child,
    readonly port: number,
  ) {}

  /** `leader` or `follower`, or undefined while it does not serve. */
  async mode() {
    const socket = connect(this.port, LOOPBACK);
    socket.write('srvr');
    return /^Mode: (\w+)/m.exec(await text(socket).catch(() => ''))?.[1];
  }

  async awaitElection() {
    for (const deadline = Date.now() + DEFAULT_TIMEOUT_MS; ; await sleep(POLL_MS)) {
      const mode = await this.mode();
      if (mode) return mode;
      const hasEnded = this.jvm.process.exitCode !== null;
      if (hasEnded || Date.now() > deadline) throw this.jvm.failure('did not join a quorum');
    }
  }

  kill() {
    return this.jvm.stop('SIGKILL');
  }
}

async function freePorts(count: number) {
  const ports = new Set<number>();
  while (ports.size < count) ports.add((await findFreeAddress(0)).port);
  return [...ports];
}

/** `servers[0]` is the leader at first. */
export async function startEnsemble(size = 3) {
  const directory = await mkdtemp(join(tmpdir(), 'banyan-test-ensemble-'));
  const ports = await freePorts(3 * size);
  const members = Array.from({ length: size }, () => ports.splice(0, 3));
  const peers = members.map(
    ([client, quorum, election], index) =>
      `server.${index + 1}=${LOOPBACK}:${quorum}:${election};${LOOPBACK}:${client}`,
  );
  const servers: EnsembleServer[] = [];
  async function close() {
    await Promise.all(servers.map((server) => server.kill()));
    await rm(directory, { recursive: true, force: true });
  }

  try {
    for (const [index, [port]] of members.entries()) {
      const data = join(directory, String(index + 1));
      const file = join(data, 'zoo.cfg');
      await mkdir(data);
      await writeFile(join(data, 'myid'), String(index + 1));
      await writeFile(file, [...SETTINGS, `dataDir=${data}`, ...peers, ''].join('\n'));
      const program = await javaProgram(MAIN_CLASS, [file], { jvmFlags: JVM_FLAGS });
      servers.push(new EnsembleServer(new Child(program), port));
    }
    const modes = await Promise.all(servers.map((server) => server.awaitElection()));
    servers.unshift(...servers.splice(modes.indexOf('leader'), 1));
  } catch (error) {
    await close();
    throw error;
  }
  return { servers, hosts: servers.map(({ port }) => `${LOOPBACK}:${port}`).join(), close };
}
