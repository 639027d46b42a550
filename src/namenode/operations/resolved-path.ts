import { ROOT_ID, type Directory, type File, type Inode } from '../../dbschema/rows.js';
import { exception } from '../../protocol/exceptions.js';
import { joinPath } from '../../protocol/paths.js';

/** A path, with as many of its inodes as exist. Depth 0 is the root. */
export class ResolvedPath {
  constructor(
    readonly names: readonly string[],
    readonly inodes: readonly Inode[],
  ) {}

  /** Where an inode is now, or null if it or any of its ancestors has been deleted. */
  static ofId(view: { inode(id: number): Inode | null }, id: number): ResolvedPath | null {
    const inodes: Inode[] = [];
    for (let inode = view.inode(id); inode; inode = view.inode(inode.parentId)) {
      inodes.push(inode);
      if (inode.id !== ROOT_ID) continue;
      inodes.reverse();
      return new ResolvedPath(
        inodes.slice(1).map(({ name }) => name),
        inodes,
      );
    }
    return null;
  }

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
    if (target.isDirectory)
      throw exception('FileNotFound', `Path is not a file: ${this.toString()}`);
    return target;
  }

  pathTo(depth: number): string {
    return joinPath(this.names.slice(0, depth));
  }

  toString(): string {
    return joinPath(this.names);
  }
}
