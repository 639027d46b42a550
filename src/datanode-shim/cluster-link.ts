import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logging/logger.js';
import { formatAddress } from '../protocol/address.js';
import { DatanodeProtocol, noBlockKeys } from '../protocol/messages/datanode-protocol.js';
import { Alarm } from './alarm.js';
import { BlockManagerClient, type BlockManagerPlace } from './block-manager-client.js';
import { Commands } from './commands.js';
import { checkSameCluster, RefusalError, type Identity, type Namespace } from './identity.js';
import { Reporter, storageOf, type Registration } from './reporter.js';
import type { TransferContext } from './transfer/transfer-context.js';

export interface ClusterLinkOptions extends TransferContext {
  readonly blockManager: BlockManagerPlace;
  readonly host: string;
  /** With the ports that are being served. */
  readonly identity: Identity;
  readonly countTransfers: () => number;
}

const { versionRequest, registerDatanode, sendHeartbeat } = DatanodeProtocol.methods;

/** The release whose DataNode the shim stands in for, and the version of its disk layout. */
const HADOOP_VERSION = '3.5.0';
const LAYOUT_VERSION = -57;
const RETRY_MS = 250;

/** Asks the block manager which cluster it serves, for as long as it takes. */
export async function awaitNamespace(
  blockManager: BlockManagerPlace,
  logger: Logger,
): Promise<Namespace> {
  const done = new AbortController();
  const client = new BlockManagerClient(blockManager, 'Calls', logger, done.signal);
  try {
    for (;;) {
      const response = await client.attempt(() => client.call(versionRequest, {}));
      if (response) return response.info;
      await sleep(RETRY_MS);
    }
  } finally {
    done.abort();
  }
}

/** Keeps the DataNode in its cluster: registers, heartbeats, and sets going what is commanded. */
export class ClusterLink {
  /** Resolves when the block manager has accepted a heartbeat and then a full report. */
  readonly joined: Promise<void>;
  private registration: Registration | undefined;
  private hasJoined = false;
  private readonly client: BlockManagerClient;
  private readonly reporter: Reporter;
  private readonly commands: Commands;
  private readonly alarm: Alarm;

  constructor(private readonly options: ClusterLinkOptions) {
    const { blockManager, store, logger, signal } = options;
    let join!: () => void;
    this.joined = new Promise((resolve) => (join = resolve));
    this.alarm = new Alarm(signal);
    this.client = new BlockManagerClient(blockManager, 'Heartbeats', logger, signal);
    this.reporter = new Reporter({
      ...options,
      client: new BlockManagerClient(blockManager, 'Block reports', logger, signal),
      onFullReport: () => {
        this.hasJoined = true;
        join();
      },
    });
    this.commands = new Commands(options, {
      onMismatch: (name) => this.reporter.noteChange(name),
      // An early heartbeat shows the space, and fetches the next commands.
      onIdle: () => this.alarm.ring(),
    });
    store.onChange = (name, deleteHint) => this.reporter.noteChange(name, deleteHint);
  }

  /** Starts the link's loops. Each ends with the signal, or rejects with a `RefusalError`. */
  start(): Promise<void>[] {
    return [
      this.keepHeartbeating(),
      this.reporter.run(),
      this.commands.run(),
      this.options.messenger.run(),
    ];
  }

  private async keepHeartbeating(): Promise<void> {
    const { signal, settings } = this.options;
    while (!signal.aborted) {
      const succeeded = await this.client.attempt(() => this.heartbeat());
      const isSettled = succeeded && this.hasJoined && this.registration;
      const { heartbeatIntervalMs } = settings;
      await this.alarm.pause(
        isSettled ? heartbeatIntervalMs : Math.min(heartbeatIntervalMs, RETRY_MS),
      );
    }
  }

  private async heartbeat(): Promise<true> {
    const { identity, store, countTransfers } = this.options;
    const registration = (this.registration ??= await this.register());
    const { capacity, used, remaining } = await store.space.usage();
    const response = await this.client.call(sendHeartbeat, {
      registration,
      reports: [
        {
          storageUuid: identity.storageId,
          storage: storageOf(identity),
          capacity,
          remaining,
          dfsUsed: used,
          blockPoolUsed: used,
          nonDfsUsed: Math.max(0, capacity - remaining - used),
        },
      ],
      xmitsInProgress: this.commands.copiesInProgress,
      xceiverCount: countTransfers(),
      requestFullBlockReportLease: this.reporter.wantsLease,
    });
    if (response.fullBlockReportLeaseId)
      this.reporter.leaseGranted(response.fullBlockReportLeaseId);
    for (const command of response.cmds) {
      if (command.cmdType === 'RegisterCommand') this.registration = undefined;
      else this.commands.obey(command);
    }
    return true;
  }

  private async register(): Promise<Registration> {
    const { host, identity, settings, logger } = this.options;
    const { info } = await this.client.call(versionRequest, {});
    checkSameCluster(identity, info);
    const { registration } = await this.client.call(registerDatanode, {
      registration: {
        datanodeID: {
          ipAddr: host,
          hostName: host,
          datanodeUuid: identity.uuid,
          xferPort: identity.transferPort,
          infoPort: 0,
          ipcPort: identity.ipcPort,
        },
        storageInfo: { ...info.storageInfo, layoutVersion: LAYOUT_VERSION >>> 0 },
        keys: noBlockKeys(),
        softwareVersion: HADOOP_VERSION,
      },
      banyanZone: settings.zone,
    });
    if (registration.keys.isBlockTokenEnabled) {
      throw new RefusalError("The cluster uses block tokens, which Banyan's DataNode cannot check");
    }
    logger.info(`Registered with ${formatAddress(this.client.address)} as ${identity.uuid}`);
    this.reporter.registered(registration);
    this.options.messenger.registered(registration);
    return registration;
  }
}
