import { isSymlink, type Directory, type File, type Inode } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import { joinPath } from '../../protocol/paths.js';

/** A path, with as many of its inodes as exist. Depth 0 is the root. */
export class ResolvedPath {
  constructor(
    readonly names: readonly string[],
    readonly inodes: readonly Inode[],
  ) {}

  get depth(): number {
    return this.names.length;
  }

  /** The last name. The root has none. */
  get name(): string {
    return this.names[this.depth - 1] ?? '';
  }

  get target(): Inode | null {
    return this.inodes.length > this.depth ? this.inodes[this.depth]! : null;
  }

  /** Null for the root, and where the parent is missing or is a file. */
  get parent(): Directory | null {
    if (this.depth === 0 || this.inodes.length < this.depth) return null;
    const parent = this.inodes[this.depth - 1]!;
    return parent.isDirectory ? parent : null;
  }

  /** The depth of the deepest inode above the target that exists; -1 for the root. */
  get ancestorDepth(): number {
    return Math.min(this.inodes.length, this.depth) - 1;
  }

  existing(): Inode {
    const { target } = this;
    if (!target) throw exception('FileNotFound', `File does not exist: ${this.toString()}`);
    return target;
  }

  existingFile(): File {
    const target = this.existing();
    if (target.isDirectory || isSymlink(target))
      throw exception('FileNotFound', `Path is not a file: ${this.toString()}`);
    return target;
  }

  upTo(depth: number): ResolvedPath {
    return new ResolvedPath(this.names.slice(0, depth), this.inodes.slice(0, depth + 1));
  }

  pathTo(depth: number): string {
    return joinPath(this.names.slice(0, depth));
  }

  toString(): string {
    return joinPath(this.names);
  }
}
