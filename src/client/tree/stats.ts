import { constants } from 'node:fs';
import { posix } from 'node:path';
import type { HdfsFileStatus } from '../../protocol/messages/files.js';
import type { ValueOf } from '../../protocol/schema.js';
import type { Dirent, Stats } from '../api.js';
import { PERMISSION_BITS } from '../arguments.js';

type Status = ValueOf<typeof HdfsFileStatus>;

const { S_IFMT, S_IFDIR, S_IFREG, S_IFLNK } = constants;
const TYPE_BITS = { IS_DIR: S_IFDIR, IS_FILE: S_IFREG, IS_SYMLINK: S_IFLNK };

export class FileStats implements Stats {
  readonly ino: number;
  readonly size: number;
  readonly mode: number;
  readonly owner: string;
  readonly group: string;
  readonly replication: number;
  readonly blockSize: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;

  constructor(status: Status) {
    this.ino = status.fileId ?? 0;
    this.size = status.length;
    this.mode = TYPE_BITS[status.fileType] | (status.permission.perm & PERMISSION_BITS);
    this.owner = status.owner;
    this.group = status.group;
    this.replication = status.block_replication ?? 0;
    this.blockSize = status.blocksize ?? 0;
    this.atimeMs = status.access_time;
    this.mtimeMs = status.modification_time;
  }

  get atime(): Date {
    return new Date(this.atimeMs);
  }

  get mtime(): Date {
    return new Date(this.mtimeMs);
  }

  isFile(): boolean {
    return (this.mode & S_IFMT) === S_IFREG;
  }

  isDirectory(): boolean {
    return (this.mode & S_IFMT) === S_IFDIR;
  }
}

export class Entry extends FileStats implements Dirent {
  readonly name: string;
  readonly parentPath: string;

  constructor(
    status: Status,
    readonly path: string,
  ) {
    super(status);
    this.name = posix.basename(path);
    this.parentPath = posix.dirname(path);
  }
}
