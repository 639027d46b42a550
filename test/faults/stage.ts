import { builtProgram } from '../support/banyan.js';
import type { Cluster } from './cluster.js';
import { ClusterOnRoles } from './on-roles.js';
import { ClusterOnSupervisor } from './on-supervisor.js';
import { runSeed } from './run.js';
import { shapeOf, type Shape } from './shapes.js';
import { Servers } from './servers.js';
import { judge, type Verdict } from './verdict.js';

export interface StageOptions {
  /** What stands for `banyan`, if not this checkout's build. */
  readonly program?: readonly string[];
  /** Where the evidence of a failure is kept. */
  readonly evidence?: string;
}

/** Runs one seed after another. To start a cluster costs as much as a seed, so it keeps the last. */
export class Stage {
  private servers: Servers | undefined;
  private cluster: Cluster | undefined;
  private shape: Shape | undefined;

  constructor(private readonly options: StageOptions = {}) {}

  async play(seed: number) {
    let verdict: Verdict | undefined;
    try {
      await this.prepare(shapeOf(seed));
      verdict = await judge(await runSeed(seed, this.cluster, this.servers), this.options.evidence);
      return verdict;
    } finally {
      // A failure may have left a fault in place.
      if (!verdict?.isPass) await this.close();
    }
  }

  async close() {
    await this.cluster?.close();
    await this.servers?.close();
    this.servers = this.cluster = this.shape = undefined;
  }

  private async prepare(shape: Shape) {
    if (shape === this.shape) return;
    this.shape = shape;
    await this.cluster?.close();
    this.servers ??= await Servers.start();
    const { program = builtProgram() } = this.options;
    const setup = { servers: this.servers, program, settings: shape.settings };
    const Kind = shape.kind === 'roles' ? ClusterOnRoles : ClusterOnSupervisor;
    this.cluster = new Kind(setup);
    await this.cluster.start();
  }
}
