/** A cluster of three NameNodes, and the steps that the experiments on it share. */
import { userInfo } from 'node:os';
import type { Operation } from '../../../src/bench/operations.js';
import type { PhaseResult } from '../../../src/bench/phase.js';
import { withClient } from '../../../src/bench/with-client.js';
import { Workspace, type Load, type Server } from '../../../src/bench/workspace.js';
import { withAdminApi } from '../../../src/cli/cluster-access.js';
import type { MountChange } from '../../../src/cluster/mount-changes.js';
import { ClientProtocol } from '../../../src/protocol/messages/client-protocol.js';
import type { RpcClient } from '../../../src/protocol/rpc/client.js';
import { sendMountChange } from '../../../src/proxy/admin-client.js';
import type { Banyan } from '../contenders.js';
import { FIXED_LOAD } from '../program.js';
import { waitForQuiet } from '../quiet.js';

const TIMEOUT_MS = 300_000;

const { methods } = ClientProtocol;

export function check(holds: boolean, otherwise: string): void {
  if (!holds) throw new Error(`Wrong result: ${otherwise}`);
}

export async function millisecondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Every call goes to the cluster's one address, as a Hadoop client's would. */
export class Rig {
  /** How many timed parts there were, and how many of them began on a busy machine. */
  readonly turns = { all: 0, disturbed: 0 };
  private readonly server: Omit<Server, 'parent'>;

  constructor(
    private readonly banyan: Banyan,
    readonly signal: AbortSignal,
  ) {
    this.server = { address: banyan.address, user: userInfo().username, timeoutMs: TIMEOUT_MS };
  }

  withClient<T>(ifFailed: string, use: (client: RpcClient) => Promise<T>): Promise<T> {
    return withClient(this.server, ifFailed, use);
  }

  async changeMounts(change: Extract<MountChange, { namenode: string }>): Promise<void> {
    const { mounts } = await withAdminApi(this.banyan, (api) => sendMountChange(api, change));
    const owner = mounts.find(({ path }) => path === change.path)?.namenode;
    check(owner === change.namenode, `${change.path} is not on ${change.namenode}`);
  }

  /** Makes a directory that is a mount. */
  async partition(path: string, namenode: string): Promise<void> {
    await this.changeMounts({ action: 'add', path, namenode });
    const request = { src: path, masked: { perm: 0o755 }, createParent: true };
    await this.withClient(`Cannot make ${path}`, (client) => client.call(methods.mkdirs, request));
  }

  emptyWorkspace(parent: string, load: Partial<Load> & { files: number }): Promise<Workspace> {
    return Workspace.create({ ...this.server, parent }, { ...FIXED_LOAD, readTimeMs: 0, ...load });
  }

  async filledWorkspace(parent: string, files: number): Promise<Workspace> {
    const workspace = await this.emptyWorkspace(parent, { files });
    await this.run(workspace, 'create');
    return workspace;
  }

  async run(workspace: Workspace, operation: Operation): Promise<void> {
    this.checkPhase(await workspace.run(operation, { signal: this.signal }));
  }

  checkPhase({ errors, firstError }: PhaseResult): void {
    this.signal.throwIfAborted();
    check(errors === 0, `${errors} calls failed. The first: ${firstError}`);
  }

  async checkFileCount(src: string, expected: number): Promise<void> {
    const { summary } = await this.withClient(`Cannot count ${src}`, (client) =>
      client.call(methods.getContentSummary, { path: src }),
    );
    const found = summary.fileCount;
    check(found === expected, `${src} has ${found} files, and should have ${expected}`);
  }

  /** Waits until everything is flushed and the machine is idle. */
  async settle(): Promise<void> {
    await this.banyan.catchUp();
    this.turns.all++;
    if (!(await waitForQuiet())) this.turns.disturbed++;
    this.signal.throwIfAborted();
  }
}
