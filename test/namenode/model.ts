/** The namespace as a plain tree, for the superuser. It shares no code with the NameNode. */
import { BLOCK_SIZE, bySignedBytes, OVERWRITE } from '../support/hdfs-calls.js';

class Refusal {
  constructor(readonly exception: string) {}
}

function refuse(exception: string): never {
  throw new Refusal(`${exception}Exception`);
}

const namesOf = (path: string) => path.split('/').filter(Boolean);

export class Model {
  readonly root;

  constructor(private readonly user: string) {
    this.root = this.directory(0o755, 'supergroup');
  }

  /** The same as `HdfsCalls.outcome`, for the calls that change the tree. */
  outcome(method: string, request) {
    try {
      return this[method](request);
    } catch (error) {
      if (error instanceof Refusal) return error.exception;
      throw error;
    }
  }

  find(path: string) {
    return namesOf(path).reduce((node, name) => node?.children?.get(name), this.root);
  }

  /** Every path at and below `path`, with its node, in listing order. */
  *walk(path: string, node = this.find(path)) {
    if (!node) return;
    yield [path, node];
    for (const name of this.names(node)) {
      yield* this.walk(`${path === '/' ? '' : path}/${name}`, node.children.get(name));
    }
  }

  names(node) {
    return [...(node.children?.keys() ?? [])].sort(bySignedBytes);
  }

  status(node) {
    return {
      fileType: node.children ? 'IS_DIR' : 'IS_FILE',
      permission: { perm: node.mode },
      owner: node.owner,
      group: node.group,
      length: node.children ? 0 : node.blocks.reduce((sum, block) => sum + block.numBytes, 0),
      block_replication: node.replication ?? 0,
      childrenNum: node.children?.size ?? 0,
    };
  }

  summary(path: string) {
    const summary = { length: 0, fileCount: 0, directoryCount: 0, spaceConsumed: 0 };
    for (const [, node] of this.walk(path)) {
      summary[node.children ? 'directoryCount' : 'fileCount']++;
      if (node.children) continue;
      const { length } = this.status(node);
      const reserved = node.isWriting ? BLOCK_SIZE - node.blocks.at(-1).numBytes : 0;
      summary.length += length;
      summary.spaceConsumed += (length + reserved) * node.replication;
    }
    return summary;
  }

  mkdirs({ src, masked, createParent }) {
    const { node, parent } = this.resolve(src, 'ParentNotDirectory');
    if (node && !node.children) refuse('FileAlreadyExists');
    if (node) return { result: true };
    if (!parent && !createParent) refuse('FileNotFound');
    this.add(
      src,
      () => masked.perm,
      (group) => this.directory(masked.perm, group),
    );
    return { result: true };
  }

  create({ src, masked, createFlag, createParent, replication }) {
    const { node, parent } = this.resolve(src, 'ParentNotDirectory');
    if (node?.children) refuse('FileAlreadyExists');
    if (!parent && !createParent) refuse('FileNotFound');
    if (node && !(createFlag & OVERWRITE)) {
      refuse(node.isOpen ? 'AlreadyBeingCreated' : 'FileAlreadyExists');
    }
    const file = { mode: masked.perm, owner: this.user, replication, blocks: [], isOpen: true };
    const added = this.add(
      src,
      (ancestor) => ancestor.mode,
      (group) => ({ ...file, group }),
    );
    return { fs: this.status(added) };
  }

  delete({ src, recursive }) {
    const { node, parent, name } = this.resolve(src);
    if (node?.children?.size > 0 && !recursive) refuse('PathIsNotEmptyDirectory');
    return { result: parent?.children.delete(name) ?? false };
  }

  rename({ src, dst }) {
    const from = this.resolve(src);
    if (this.resolve(dst, 'ParentNotDirectory').node?.children) dst += `/${from.name}`;
    const to = this.resolve(dst);
    if (!from.node) return { result: false };
    if (src === dst) return { result: true };
    if (dst.startsWith(`${src}/`) || to.node || !to.parent) return { result: false };
    this.move(from, to);
    return { result: true };
  }

  rename2({ src, dst, overwriteDest }) {
    const from = this.resolve(src);
    const to = this.resolve(dst, 'ParentNotDirectory');
    if (!from.node) refuse('FileNotFound');
    if (src === dst) refuse('FileAlreadyExists');
    if (dst.startsWith(`${src}/`)) refuse('IO');
    if (!to.parent) refuse('FileNotFound');
    if (to.node && !to.node.children !== !from.node.children) refuse('IO');
    if (to.node && !overwriteDest) refuse('FileAlreadyExists');
    if (to.node?.children?.size > 0) refuse('IO');
    this.move(from, to);
    return {};
  }

  setPermission({ src, permission }) {
    this.existing(src).mode = permission.perm;
    return {};
  }

  setOwner({ src, username, groupname }) {
    const node = this.existing(src);
    node.owner = username ?? node.owner;
    node.group = groupname ?? node.group;
    return {};
  }

  setTreeAttributes({ src, clearBits, setBits, setBitsIfExecutable, username, groupname }) {
    this.existing(src);
    for (const [, node] of this.walk(src)) {
      const isExecutable = node.children || node.mode & 0o111;
      node.mode = (node.mode & ~clearBits) | setBits | (isExecutable ? setBitsIfExecutable : 0);
      node.owner = username ?? node.owner;
      node.group = groupname ?? node.group;
    }
    return {};
  }

  setReplication({ src, replication }) {
    const { node } = this.resolve(src);
    if (!node?.blocks) return { result: false };
    node.replication = replication;
    return { result: true };
  }

  private directory(mode: number, group: string) {
    return { mode, owner: this.user, group, children: new Map() };
  }

  private resolve(path: string, forFileInPath = 'AccessControl') {
    const names = namesOf(path);
    let parent;
    let node = this.root;
    for (const name of names) {
      if (node && !node.children) refuse(forFileInPath);
      parent = node;
      node = node?.children.get(name);
    }
    return { node, parent, name: names.at(-1) };
  }

  private existing(path: string) {
    return this.resolve(path).node ?? refuse('FileNotFound');
  }

  private add(path: string, modeOfParents, make) {
    const names = namesOf(path);
    let parent = this.root;
    for (const name of names.slice(0, -1)) {
      const mode = (modeOfParents(parent) & 0o777) | 0o300;
      if (!parent.children.has(name)) parent.children.set(name, this.directory(mode, parent.group));
      parent = parent.children.get(name);
    }
    const node = make(parent.group);
    parent.children.set(names.at(-1), node);
    return node;
  }

  private move(from, to) {
    from.parent.children.delete(from.name);
    to.parent.children.set(to.name, from.node);
  }
}
