import { dirname } from 'node:path/posix';
import { SUPERUSER } from '../namenode/test-namenode.js';
import type { HdfsCalls } from '../support/hdfs-calls.js';

const PATH_FIELDS = ['src', 'dst', 'path', 'filename', 'trg', 'link'];
const MAX_TRIES_TO_CLOSE = 10_000;

/** One of the two file systems that are compared. */
export class Side {
  constructor(
    private readonly connections: Map<string, HdfsCalls>,
    /** Has the block reported as whole, where the NameNode waits for that. */
    private readonly store?: (block) => Promise<void>,
  ) {}

  private get superuser() {
    return this.connections.get(SUPERUSER);
  }

  /** The reply, or the class of the exception. */
  async take({ user = SUPERUSER, method, request, spelling }, base = '') {
    const hdfs = this.connections.get(user);
    const place = (path: string) => path.replace(/^@/, base);
    const given = { ...request };
    for (const field of PATH_FIELDS.filter((name) => name in given))
      given[field] = await this.spell(place(given[field]), spelling);
    if (given.target) given.target = place(given.target);
    if (given.srcs) given.srcs = given.srcs.map(place);
    if (method === 'write') return this.write(hdfs, given);
    return method === 'reopen' ? this.reopen(hdfs, given) : hdfs.exactOutcome(method, given);
  }

  /** Everything that the superuser can learn of a tree. */
  async describeTree(path: string) {
    const { superuser } = this;
    const { fs: status } = await superuser.call('getFileLinkInfo', { src: path });
    const tree = { [path]: { status } };
    if (status.fileType === 'IS_SYMLINK') return tree;
    Object.assign(tree[path], {
      ...(await superuser.call('getAclStatus', { src: path })),
      ...(await superuser.call('getXAttrs', { src: `/.reserved/raw${path}`, xAttrs: [] })),
      ...(await superuser.call('getQuotaUsage', { path })),
    });
    for (const name of status.fileType === 'IS_DIR' ? await superuser.names(path) : [])
      Object.assign(tree, await this.describeTree(`${path}/${name}`));
    return tree;
  }

  private async spell(path: string, spelling: string | undefined) {
    if (!spelling) return path;
    if (spelling === 'raw') return `/.reserved/raw${path}`;
    const top = spelling === 'by id' ? path : dirname(path);
    const { fs } = await this.superuser.outcome('getFileLinkInfo', { src: top });
    return `/.reserved/.inodes/${fs?.fileId ?? 1}${path.slice(top.length)}`;
  }

  /** Makes a closed file with as many of the blocks as it is allowed. */
  private async write(hdfs: HdfsCalls, { src, blocks, replication }) {
    const created = await hdfs.exactOutcome('create', { src, replication });
    if (typeof created === 'string') return created;
    const file = { src, fileId: created.fs.fileId };
    let last, refusal;
    for (const numBytes of blocks) {
      const added = await hdfs.exactOutcome('addBlock', { ...file, previous: last });
      if (typeof added === 'string') {
        refusal = added;
        break;
      }
      last = { ...added.block.b, numBytes };
      await this.store?.(last);
    }
    await this.close(hdfs, { ...file, last });
    return refusal ?? created;
  }

  /** An append. It closes the file again if that has opened a block, since no DataNode could recover it. */
  private async reopen(hdfs: HdfsCalls, request) {
    const reply = await hdfs.exactOutcome('append', request);
    if (!reply.block) return reply;
    await this.store?.(reply.block.b);
    await this.close(hdfs, { ...request, fileId: reply.stat.fileId, last: reply.block.b });
    return reply;
  }

  private async close(hdfs: HdfsCalls, request) {
    for (let tries = 0; !(await hdfs.call('complete', request)).result; tries++) {
      if (tries === MAX_TRIES_TO_CLOSE) throw new Error(`${request.src} does not close`);
    }
  }
}
