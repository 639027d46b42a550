import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import type { Address } from '../protocol/address.js';
import { ClientProtocol } from '../protocol/messages/client-protocol.js';
import { isRead, stepsOf, type Operation, type Targets } from './operations.js';
import { NumberedPaths, shortestNameLength, type TreeShape } from './paths.js';
import { runPhase, type PhaseControls, type PhaseResult } from './phase.js';
import type { FileFormat } from './reply-checks.js';
import { withClient } from './with-client.js';

export interface Load extends TreeShape {
  readonly connections: number;
  /** Operations in flight on each connection. */
  readonly inFlight: number;
  /** Reads go round the files again until this much time has passed. */
  readonly readTimeMs: number;
}

export interface Server {
  readonly address: Address;
  readonly user: string;
  /** An existing directory, in which the workspace is made. */
  readonly parent: string;
  readonly timeoutMs: number;
}

const { methods } = ClientProtocol;

/** A new directory with a random name, and the operations that run in it. */
export class Workspace {
  private targets: Targets;

  private constructor(
    private readonly server: Server,
    private readonly load: Load,
    readonly directory: string,
    format: FileFormat,
  ) {
    this.targets = {
      files: new NumberedPaths(`${directory}/files`, 'f', load),
      renamedFiles: new NumberedPaths(`${directory}/files`, 'r', load),
      directories: new NumberedPaths(`${directory}/directories`, 'd', load),
      format,
      clientName: posix.basename(directory),
    };
  }

  static async create(server: Server, load: Load): Promise<Workspace> {
    const shortest = shortestNameLength(load.files);
    if (load.nameLength < shortest) {
      throw new Error(`${load.files} files need names of at least ${shortest} bytes`);
    }
    const src = posix.join(server.parent, `banyan-bench-${randomBytes(6).toString('hex')}`);
    return withClient(server, `Cannot make a directory in ${server.parent}`, async (client) => {
      const { serverDefaults } = await client.call(methods.getServerDefaults, {});
      // mkdirs succeeds on an existing directory, which we would later delete.
      if ((await client.call(methods.getFileInfo, { src })).fs) throw new Error(`${src} exists`);
      const request = { src, masked: { perm: 0o755 }, createParent: false };
      const { result } = await client.call(methods.mkdirs, request);
      if (!result) throw new Error('the server answered false');
      const { replication, blockSize } = serverDefaults;
      return new Workspace(server, load, src, { replication, blockSize });
    });
  }

  /** Every operation but `mkdirs` works on the files that `create` makes. */
  async run(operation: Operation, controls: PhaseControls = {}): Promise<PhaseResult> {
    const repeatForMs = isRead(operation) ? this.load.readTimeMs : 0;
    const options = { ...this.server, ...this.load, ...controls, repeatForMs };
    const result = await runPhase(stepsOf(operation, this.targets), options);
    if (operation === 'rename') {
      const { files, renamedFiles } = this.targets;
      this.targets = { ...this.targets, files: renamedFiles, renamedFiles: files };
    }
    return result;
  }

  /** Renames each file to the path that it would have in a like workspace, which has its parent. */
  moveFilesTo(other: Workspace, controls: PhaseControls = {}): Promise<PhaseResult> {
    const steps = stepsOf('rename', { ...this.targets, renamedFiles: other.targets.files });
    return runPhase(steps, { ...this.server, ...this.load, ...controls, repeatForMs: 0 });
  }

  remove(): Promise<void> {
    return withClient(this.server, `Cannot remove ${this.directory}`, async (client) => {
      const request = { src: this.directory, recursive: true };
      const { result } = await client.call(methods.delete, request);
      if (!result) throw new Error('the server answered false');
    });
  }
}
