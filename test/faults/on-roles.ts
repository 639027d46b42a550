import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { endOf } from '../../src/cli/processes/child.js';
import { formatAddress } from '../../src/protocol/address.js';
import { RoleCluster, type RoleRun } from '../support/roles.js';
import { LOOPBACK, NAMENODES, settingFlags, through } from './cluster.js';
import type { Cluster, ClusterSetup, LinkName } from './cluster.js';
import type { Exit } from './exits.js';
import { Relay } from './relay.js';

export const PROXIES = ['proxy1', 'proxy2'];
export const BLOCK_MANAGERS = ['bm1', 'bm2'];

/**
 * A process listens on one loopback address and advertises another, where its relay has the same
 * port. Nothing else binds the first, so the port is still free at a restart.
 */
const BOUND = '127.0.0.3';
const ADVERTISED = '127.0.0.2';
const RESTART_DELAY_MS = 100;
const LAST_WORDS = /^error: (.*)$/m;

async function exitOf(id: string, run: RoleRun): Promise<Exit> {
  const [end, { stdout, stderr }] = await Promise.all([endOf(run.child), run.finished]);
  const cause = LAST_WORDS.exec(stderr)?.[1];
  return { id, end: cause ? `${end}: ${cause}` : end, hadServed: stdout.includes(' is ready at ') };
}

/** One role command, kept running as systemd would. */
class Machine {
  private readonly runs: RoleRun[] = [];
  private readonly exits: Exit[] = [];
  /** How much of the first run's log has been taken. */
  private taken = 0;
  mayRestart: Promise<unknown> = Promise.resolve();
  isRetired = false;

  constructor(
    private readonly id: string,
    readonly links: Partial<Record<LinkName | 'admin', Relay>>,
    private readonly launch: () => RoleRun,
  ) {
    void this.keepRunning();
  }

  get run() {
    return this.runs.at(-1);
  }

  takeRecord() {
    const logs = this.runs.map(({ child, stderr }, index) => {
      const end = child.signalCode ?? child.exitCode ?? 'still running';
      const news = index === 0 ? stderr.slice(this.taken) : stderr;
      return `== ${this.id}, process ${child.pid}: ${end}\n${news}\n`;
    });
    this.runs.splice(0, this.runs.length - 1);
    this.taken = this.run.stderr.length;
    return { log: logs.join(''), exits: this.exits.splice(0) };
  }

  private async keepRunning() {
    while (!this.isRetired) {
      this.runs.push(this.launch());
      this.exits.push(await exitOf(this.id, this.run));
      await sleep(RESTART_DELAY_MS);
      await this.mayRestart;
    }
  }
}

/** Role commands and ZooKeeper. Each process has links of its own. */
export class ClusterOnRoles implements Cluster {
  private readonly machines = new Map<string, Machine>();
  private roles: RoleCluster | undefined;

  constructor(private readonly setup: ClusterSetup) {}

  async start() {
    const { servers, program } = this.setup;
    const database = await servers.newDatabase();
    this.roles = new RoleCluster(servers.zooKeeper.newChroot(), database, program);
    for (const id of NAMENODES) await this.add('namenode', id);
    for (const id of BLOCK_MANAGERS) await this.add('blockmanager', id);
    for (const id of PROXIES) await this.add('proxy', id);
    this.machines.set('dn1', new Machine('dn1', {}, () => this.launch('datanode')));
    await Promise.all([...NAMENODES, ...PROXIES, 'dn1'].map((id) => this.machine(id).run.ready()));
  }

  get proxies() {
    return PROXIES.map((id) => this.link(id, 'inbound').address);
  }

  get namenodes() {
    return NAMENODES.map((id) => this.link(id, 'inbound').target);
  }

  get admin() {
    const { target } = this.machine(PROXIES[0]).links.admin;
    return { url: new URL(`http://${formatAddress(target)}`), secret: this.roles.secret };
  }

  async pidOf(id: string) {
    const machine = this.machine(id);
    while (!machine.run.isRunning && !machine.isRetired) await sleep(10);
    return machine.run.child.pid;
  }

  keepDown(id: string) {
    let release;
    this.machine(id).mayRestart = new Promise((resolve) => (release = resolve));
    return release;
  }

  link(id: string, name: LinkName) {
    return this.machine(id).links[name];
  }

  takeRecord() {
    const records = Array.from(this.machines.values(), (machine) => machine.takeRecord());
    return {
      log: records.map(({ log }) => log).join(''),
      exits: records.flatMap(({ exits }) => exits),
    };
  }

  async close() {
    for (const machine of this.machines.values()) machine.isRetired = true;
    await this.roles?.close();
    for (const { links } of this.machines.values()) {
      for (const relay of Object.values(links)) relay.close();
    }
  }

  private machine(id: string) {
    return this.machines.get(id);
  }

  private launch(role: string, ...flags: string[]) {
    return this.roles.launch(role, ...settingFlags(this.setup), ...flags);
  }

  private async add(role: string, id: string) {
    const [, host, port, chroot] = /^(.*):(\d+)(.*)$/.exec(this.roles.zookeeper);
    const links: Machine['links'] = {
      zookeeper: await Relay.open(LOOPBACK, { host, port: Number(port) }),
      inbound: await Relay.open(ADVERTISED, { host: BOUND }),
    };
    const flags = [
      ...['--zookeeper', formatAddress(links.zookeeper.address) + chroot],
      ...['--bind', BOUND, '--advertise', ADVERTISED],
      ...['--port', String(links.inbound.address.port)],
    ];
    if (role === 'proxy') {
      links.admin = await Relay.open(ADVERTISED, { host: BOUND });
      flags.push('--http-port', String(links.admin.address.port));
    } else {
      links.database = await Relay.open(LOOPBACK, this.setup.servers.postgresAddress);
      flags.push('--database', through(links.database, this.roles.database));
    }
    if (role === 'namenode') flags.push('--id', id, '--data-dir', join(this.roles.dataDir, id));
    this.machines.set(id, new Machine(id, links, () => this.launch(role, ...flags)));
  }
}
